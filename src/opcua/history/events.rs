//! Reads the alarms' events back from the journal.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp};
use opcua::types::{HistoryEvent, HistoryEventFieldList, NodeId, ReadEventDetails, StatusCode};
use opcua_server::ContinuationPoint;
use opcua_server::node_manager::HistoryNode;
use tracing::debug;

use super::series::{ALWAYS, timestamp};
use super::{TURNS, specified};
use crate::opcua::events::{Event, Filter, Scope};
use crate::opcua::limits::JOURNAL_LINES;
use crate::opcua::space::Space;
use crate::past::{Direction, History};

const LINES_AT_ONCE: usize = 500;

/// What is left of a read.
#[derive(Clone)]
struct EventRead {
    node: NodeId,
    range: Range<Timestamp>,
    direction: Direction,
    most_in_a_page: usize,
    most_in_all: usize,
}

pub async fn read_events(
    space: &Space,
    details: &ReadEventDetails,
    nodes: &mut [&mut HistoryNode],
) -> Result<(), StatusCode> {
    let _turn = TURNS.acquire().await.map_err(|_| StatusCode::BadShutdown)?;
    let (filter, sharers) = (Filter::new(&details.filter).0?, nodes.len());
    for node in nodes {
        match read_node(space, details, &filter, node, sharers).await {
            Ok((events, rest)) => {
                node.set_status(match events.is_empty() && rest.is_none() {
                    true => StatusCode::GoodNoData,
                    false => StatusCode::Good,
                });
                let events = Some(events);
                node.set_result(HistoryEvent { events });
                node.set_next_continuation_point(
                    rest.map(|it| ContinuationPoint::new(Box::new(it))),
                );
            }
            Err(status) => node.set_status(status),
        }
    }
    Ok(())
}

type Page = (Vec<HistoryEventFieldList>, Option<EventRead>);

async fn read_node(
    space: &Space,
    details: &ReadEventDetails,
    filter: &Filter,
    node: &HistoryNode,
    sharers: usize,
) -> Result<Page, StatusCode> {
    let found = (space.find(node.node_id())).ok_or(StatusCode::BadNodeIdUnknown)?;
    let (scope, history) = (space.scope(&found).zip(space.history.get()))
        .ok_or(StatusCode::BadHistoryOperationUnsupported)?;
    let read = match node.continuation_point() {
        Some(point) => (point.get::<EventRead>().cloned())
            .filter(|read| read.node == *node.node_id())
            .ok_or(StatusCode::BadContinuationPointInvalid)?,
        None => EventRead::new(node.node_id(), details)?,
    };
    read.page(&*history, &scope, filter, sharers).await
}

impl EventRead {
    fn new(node: &NodeId, details: &ReadEventDetails) -> Result<Self, StatusCode> {
        use Direction::{Backward, Forward};
        let count = Some(details.num_values_per_node as usize).filter(|count| *count > 0);
        let (start, end) = (specified(details.start_time), specified(details.end_time));
        // The time that a read starts from is within it, and the other is not.
        let (direction, ticks, most_in_all) = match (start, end, count) {
            (Some(start), Some(end), _) if end < start => (Backward, end + 1..start + 1, None),
            (Some(start), Some(end), _) => (Forward, start..end.max(start + 1), None),
            (Some(start), None, Some(_)) => (Forward, start..ALWAYS.end, count),
            (None, Some(end), Some(_)) => (Backward, ALWAYS.start..end + 1, count),
            _ => return Err(StatusCode::BadInvalidTimestampArgument),
        };
        Ok(Self {
            node: node.clone(),
            range: timestamp(ticks.start)..timestamp(ticks.end),
            direction,
            most_in_a_page: count.unwrap_or(usize::MAX),
            most_in_all: most_in_all.unwrap_or(usize::MAX),
        })
    }

    /// It has its share of one response, and of the lines that one request may go through.
    async fn page(
        mut self,
        history: &dyn History,
        scope: &Scope,
        filter: &Filter,
        sharers: usize,
    ) -> Result<Page, StatusCode> {
        let room = (filter.most_at_once() / sharers).clamp(1, self.most_in_a_page);
        let mut events = Vec::new();
        for _ in 0..(JOURNAL_LINES / LINES_AT_ONCE).div_ceil(sharers) {
            let lines = history.events(self.range.clone(), self.direction, LINES_AT_ONCE);
            let lines = lines.await.map_err(|why| {
                debug!("an OPC UA client cannot be given the journal: {why}");
                StatusCode::BadDataUnavailable
            })?;
            for (time, line) in &lines {
                // The journal's time is the better one, as it is mended when the clock is set.
                let event = line.transition().map(|transition| Event {
                    time: *time,
                    ..Event::of_transition(&transition)
                });
                let event = event.filter(|event| scope.gives(event));
                if let Some(fields) = event.and_then(|event| filter.apply(&event)) {
                    if events.len() == room {
                        return Ok((events, Some(self)));
                    }
                    let event_fields = Some(fields);
                    events.push(HistoryEventFieldList { event_fields });
                    self.most_in_all -= 1;
                    if self.most_in_all == 0 {
                        return Ok((events, None));
                    }
                }
                self.pass(*time);
            }
            if lines.len() < LINES_AT_ONCE {
                return Ok((events, None));
            }
        }
        Ok((events, Some(self)))
    }

    fn pass(&mut self, time: Timestamp) {
        match self.direction {
            Direction::Forward => {
                let next = time.checked_add(SignedDuration::from_nanos(1));
                self.range.start = next.unwrap_or(Timestamp::MAX);
            }
            Direction::Backward => self.range.end = time,
        }
    }
}
