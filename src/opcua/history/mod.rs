//! HistoryRead, as OPC 10000-11 and 10000-13 define it, from the `past` that is handed over.
//!
//! Each answer is one page. The library keeps a continuation point for as long as its session
//! lasts, so one holds only the place to go on from, and never values.

mod aggregate;
mod events;
mod processed;
mod raw;
mod series;
mod summary;
mod walk;

use opcua::types::{
    DataValue, DateTime, HistoryData, NodeId, ReadAtTimeDetails, ReadProcessedDetails,
    ReadRawModifiedDetails, StatusCode, TimestampsToReturn,
};
use opcua_server::ContinuationPoint;
use opcua_server::node_manager::HistoryNode;
use tokio::sync::Semaphore;

use super::limits::HISTORY_READS_AT_ONCE;
use super::space::{Node, Space};
use crate::sorting::Ordered;
use processed::ProcessedRead;
use raw::RawRead;
use series::{Entry, Series, Ticks};
use walk::Walk;

pub use aggregate::{Aggregate, Rules};
pub use events::read_events;

/// Bounds the memory of all clients' reads together.
static TURNS: Semaphore = Semaphore::const_new(HISTORY_READS_AT_ONCE);

/// Some entries, and the rest of the read if there is any.
type Page<Rest> = (Vec<Entry>, Option<Rest>);

#[derive(Clone, Copy)]
pub enum Details<'a> {
    Raw(&'a ReadRawModifiedDetails),
    AtTime(&'a ReadAtTimeDetails),
    Processed(&'a ReadProcessedDetails),
}

#[derive(Clone, Copy)]
enum Read {
    Raw(RawRead),
    /// From this place in the list of times, which the client sends again.
    AtTime(usize),
    Processed(ProcessedRead),
}

struct Continuation {
    node: NodeId,
    rest: Read,
}

pub async fn read(
    space: &Space,
    details: Details<'_>,
    nodes: &mut [&mut HistoryNode],
    timestamps: TimestampsToReturn,
) -> Result<(), StatusCode> {
    use TimestampsToReturn::{Both, Server, Source};
    if !matches!(timestamps, Both | Server | Source) {
        return Err(StatusCode::BadTimestampsToReturnInvalid);
    }
    let _turn = TURNS.acquire().await.map_err(|_| StatusCode::BadShutdown)?;
    let count = nodes.len();
    for (index, node) in nodes.iter_mut().enumerate() {
        let (entries, rest) = match page(space, details, node, index, count).await {
            Ok(page) => page,
            Err(status) => {
                node.set_status(status);
                continue;
            }
        };
        node.set_status(match entries.is_empty() {
            true => StatusCode::GoodNoData,
            false => StatusCode::Good,
        });
        let data_value = |entry: Entry| {
            // The gateway is both the source and the server.
            let time = DateTime::from(entry.time.clamp(0, DateTime::endtimes_ticks()));
            DataValue {
                value: (!entry.status.is_bad()).then_some(entry.value),
                status: Some(entry.status),
                source_timestamp: (timestamps != Server).then_some(time),
                server_timestamp: (timestamps != Source).then_some(time),
                ..DataValue::default()
            }
        };
        node.set_result(HistoryData {
            data_values: Some(entries.into_iter().map(data_value).collect()),
        });
        let id = node.node_id().clone();
        let rest = rest.map(|rest| Box::new(Continuation { node: id, rest }));
        node.set_next_continuation_point(rest.map(ContinuationPoint::new));
    }
    Ok(())
}

/// The node is number `index` of `count`, which share one response.
async fn page(
    space: &Space,
    details: Details<'_>,
    node: &HistoryNode,
    index: usize,
    count: usize,
) -> Result<Page<Read>, StatusCode> {
    let series = match space.find(node.node_id()) {
        Some(Node::Variable(variable)) => Series::new(space, &variable, node.index_range())?,
        Some(_) => return Err(StatusCode::BadHistoryOperationUnsupported),
        None => return Err(StatusCode::BadNodeIdUnknown),
    };
    if !node.data_encoding().is_null() && node.data_encoding().name.as_ref() != "" {
        return Err(StatusCode::BadDataEncodingInvalid);
    }
    let read = match (node.continuation_point(), details) {
        (Some(point), _) => {
            let own = point
                .get()
                .filter(|it: &&Continuation| it.node == *node.node_id());
            own.ok_or(StatusCode::BadContinuationPointInvalid)?.rest
        }
        (None, Details::Raw(details)) => Read::Raw(RawRead::new(details)?),
        (None, Details::AtTime(_)) => Read::AtTime(0),
        (None, Details::Processed(details)) => {
            let aggregates = details
                .aggregate_type
                .as_ref()
                .filter(|all| all.len() == count);
            let aggregates = aggregates.ok_or(StatusCode::BadAggregateListMismatch)?;
            Read::Processed(ProcessedRead::new(details, &aggregates[index])?)
        }
    };
    let room = (series.most_at_once / count).max(1);
    Ok(match (read, details) {
        (Read::Raw(read), _) => {
            let (entries, rest) = read.page(&series, room).await?;
            (entries, rest.map(Read::Raw))
        }
        (Read::Processed(read), _) => {
            let (entries, rest) = read.page(&series, room).await?;
            (entries, rest.map(Read::Processed))
        }
        (Read::AtTime(first), Details::AtTime(details)) => {
            let (entries, rest) = at_times(&series, details, first, room).await?;
            (entries, rest.map(Read::AtTime))
        }
        (Read::AtTime(_), _) => return Err(StatusCode::BadContinuationPointInvalid),
    })
}

async fn at_times(
    series: &Series,
    details: &ReadAtTimeDetails,
    first: usize,
    room: usize,
) -> Result<Page<usize>, StatusCode> {
    let all = details.req_times.as_deref().unwrap_or_default();
    let times = all.iter().skip(first).take(room);
    // In the order of time, so that neighbours share a page.
    let mut times: Vec<_> = times
        .map(|time| specified(*time).unwrap_or(0))
        .zip(0_usize..)
        .collect();
    times.sort_unstable();
    let (mut walk, mut found) = (Walk::new(series, Rules::DEFAULT), Vec::new());
    for (time, place) in times {
        found.push((place, walk.value_at(time, details.use_simple_bounds).await?));
    }
    found.order_by_key(|(place, _)| *place);
    let entries = found.into_iter().map(|(_, entry)| entry).collect();
    Ok((entries, Some(first + room).filter(|next| *next < all.len())))
}

/// `None` for the earliest time, by which a client gives none.
fn specified(time: DateTime) -> Option<Ticks> {
    Some(time.checked_ticks().min(DateTime::endtimes_ticks())).filter(|ticks| *ticks > 0)
}
