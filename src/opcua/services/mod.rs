//! Answers the library's requests for nodes, each from one snapshot.

mod browse;
mod event_item;
mod event_log;
mod feed;
mod handling;
mod item;
mod methods;
mod sampler;
mod write;

use std::sync::Arc;

use async_trait::async_trait;
use futures_util::future::join_all;
use opcua::types::{
    DataEncoding, DataValue, DateTime, MonitoringMode, NodeId, ReadAtTimeDetails, ReadEventDetails,
    ReadProcessedDetails, ReadRawModifiedDetails, StatusCode, TimestampsToReturn, Variant,
};
use opcua_nodes::DefaultTypeTree;
use opcua_server::CreateMonitoredItem;
use opcua_server::diagnostics::NamespaceMetadata;
use opcua_server::node_manager::{
    BrowseNode, BrowsePathItem, HistoryNode, MethodCall, MonitoredItemRef, MonitoredItemUpdateRef,
    NodeManager, ParsedReadValueId, ReadNode, RequestContext, ServerContext, WriteNode,
};
use parking_lot::Mutex;

use super::history::{self, Details};
use super::limits;
use super::security::Logins;
use super::space::{Node, Space, View, fill_type_tree, namespaces};
use crate::access::User;
use crate::alarm::Alarms;
use crate::past;
use crate::tags::Writer;

pub use sampler::Sampler;

pub struct Services {
    tags: Writer,
    logins: Arc<Logins>,
    server: Arc<ServerContext>,
    space: Mutex<Arc<Space>>,
    pub sampler: Mutex<Sampler>,
}

impl Services {
    pub fn new(
        tags: Writer,
        logins: Arc<Logins>,
        history: past::Slot,
        alarms: Alarms,
        server: ServerContext,
    ) -> Self {
        let catalog = Arc::clone(&tags.snapshot().catalog);
        let space = Arc::new(Space::new(catalog, history, alarms));
        let sampler = Mutex::new(Sampler::new(Arc::clone(&space), Arc::clone(&logins)));
        Self {
            tags,
            logins,
            server: Arc::new(server),
            space: Mutex::new(space),
            sampler,
        }
    }

    /// The address space as of the latest scan.
    pub fn view(&self) -> View {
        let snapshot = self.tags.snapshot();
        let mut space = self.space.lock();
        if !Arc::ptr_eq(&space.catalog, &snapshot.catalog) {
            *space = Arc::new(Space::new(
                Arc::clone(&snapshot.catalog),
                space.history.clone(),
                space.alarms.clone(),
            ));
        }
        View::new(Arc::clone(&space), snapshot, Arc::clone(&self.server))
    }

    async fn read_history(
        &self,
        context: &RequestContext,
        details: Details<'_>,
        nodes: &mut [&mut HistoryNode],
        timestamps: TimestampsToReturn,
    ) -> Result<(), StatusCode> {
        self.logins.user(&context.token)?;
        // Without the snapshot, which the scan would have to do without for the whole read.
        let space = self.view().space;
        history::read(&space, details, nodes, timestamps).await
    }
}

fn read_one(
    view: &View,
    node: Option<&Node>,
    wanted: &ParsedReadValueId,
    user: &User,
) -> Result<DataValue, StatusCode> {
    let node = node.ok_or(StatusCode::BadNodeIdUnknown)?;
    if !matches!(wanted.data_encoding, DataEncoding::Binary) {
        return Err(StatusCode::BadDataEncodingUnsupported);
    }
    view.read(node, wanted.attribute_id, &wanted.index_range, user)
}

/// The fewest bytes that a value can take on the wire.
fn least_size(value: &Variant) -> usize {
    match value {
        Variant::Array(array) => array.values.iter().map(least_size).sum(),
        Variant::String(text) => 1 + text.as_ref().len(),
        _ => 1,
    }
}

#[async_trait]
impl NodeManager for Services {
    fn owns_node(&self, _: &NodeId) -> bool {
        true
    }

    fn owns_server_events(&self) -> bool {
        true
    }

    fn name(&self) -> &str {
        "furrow"
    }

    fn namespaces_for_user(&self, context: &RequestContext) -> Vec<NamespaceMetadata> {
        // The library asks this as it activates a session, and gives no other word of one.
        self.sampler.lock().meet(context);
        let describe = |(namespace_uri, namespace_index)| NamespaceMetadata {
            namespace_index,
            namespace_uri,
            ..NamespaceMetadata::default()
        };
        namespaces(&context.info)
            .into_iter()
            .zip(0..)
            .map(describe)
            .collect()
    }

    async fn init(&self, type_tree: &mut DefaultTypeTree, _: ServerContext) {
        fill_type_tree(type_tree);
    }

    async fn call(
        &self,
        context: &RequestContext,
        calls: &mut [&mut MethodCall],
    ) -> Result<(), StatusCode> {
        let (user, space) = (self.logins.user(&context.token)?, self.view().space);
        // Together, so that acknowledging a hundred alarms does not wait for the disk a hundred times.
        let mut running = Vec::new();
        for call in calls.iter() {
            running.push(methods::call(self, context, &space, &user, call));
        }
        let outcomes = join_all(running).await;
        for (call, outputs) in calls.iter_mut().zip(outcomes) {
            call.set_status(outputs.as_ref().err().copied().unwrap_or(StatusCode::Good));
            call.set_outputs(outputs.unwrap_or_default());
        }
        Ok(())
    }

    async fn read(
        &self,
        context: &RequestContext,
        _max_age: f64,
        timestamps: TimestampsToReturn,
        nodes: &mut [&mut ReadNode],
    ) -> Result<(), StatusCode> {
        let (view, user, now) = (
            self.view(),
            self.logins.user(&context.token)?,
            DateTime::now(),
        );
        // A small request can name a big array many times over, and the library measures too late.
        let mut room = limits::MESSAGE_BYTES / 4;
        for node in nodes {
            if room == 0 {
                node.set_error(StatusCode::BadResponseTooLarge);
                continue;
            }
            match read_one(
                &view,
                view.space.find(&node.node().node_id).as_ref(),
                node.node(),
                &user,
            ) {
                Ok(mut value) => {
                    room = room.saturating_sub(value.value.as_ref().map_or(0, least_size));
                    if matches!(
                        timestamps,
                        TimestampsToReturn::Server | TimestampsToReturn::Neither
                    ) {
                        value.source_timestamp = None;
                    }
                    if matches!(
                        timestamps,
                        TimestampsToReturn::Server | TimestampsToReturn::Both
                    ) {
                        value.server_timestamp = Some(now);
                    }
                    node.set_result(value);
                }
                Err(status) => node.set_error(status),
            }
        }
        Ok(())
    }

    async fn history_read_raw_modified(
        &self,
        context: &RequestContext,
        details: &ReadRawModifiedDetails,
        nodes: &mut [&mut HistoryNode],
        timestamps: TimestampsToReturn,
    ) -> Result<(), StatusCode> {
        self.read_history(context, Details::Raw(details), nodes, timestamps)
            .await
    }

    async fn history_read_at_time(
        &self,
        context: &RequestContext,
        details: &ReadAtTimeDetails,
        nodes: &mut [&mut HistoryNode],
        timestamps: TimestampsToReturn,
    ) -> Result<(), StatusCode> {
        self.read_history(context, Details::AtTime(details), nodes, timestamps)
            .await
    }

    async fn history_read_processed(
        &self,
        context: &RequestContext,
        details: &ReadProcessedDetails,
        nodes: &mut [&mut HistoryNode],
        timestamps: TimestampsToReturn,
    ) -> Result<(), StatusCode> {
        self.read_history(context, Details::Processed(details), nodes, timestamps)
            .await
    }

    async fn history_read_events(
        &self,
        context: &RequestContext,
        details: &ReadEventDetails,
        nodes: &mut [&mut HistoryNode],
        _: TimestampsToReturn,
    ) -> Result<(), StatusCode> {
        self.logins.user(&context.token)?;
        let space = self.view().space;
        history::read_events(&space, details, nodes).await
    }

    async fn write(
        &self,
        context: &RequestContext,
        nodes: &mut [&mut WriteNode],
    ) -> Result<(), StatusCode> {
        let user = self.logins.user(&context.token)?;
        write::write(&self.tags, &user, self.view(), nodes).await;
        Ok(())
    }

    async fn browse(
        &self,
        context: &RequestContext,
        nodes: &mut [BrowseNode],
    ) -> Result<(), StatusCode> {
        self.logins.user(&context.token)?;
        let (space, types) = (self.view().space, context.type_tree.read());
        nodes
            .iter_mut()
            .for_each(|node| browse::browse(&space, &*types, node));
        Ok(())
    }

    async fn translate_browse_paths_to_node_ids(
        &self,
        context: &RequestContext,
        paths: &mut [&mut BrowsePathItem],
    ) -> Result<(), StatusCode> {
        self.logins.user(&context.token)?;
        let (space, types) = (self.view().space, context.type_tree.read());
        paths
            .iter_mut()
            .for_each(|path| browse::translate(&space, &*types, path));
        Ok(())
    }

    async fn create_monitored_items(
        &self,
        context: &RequestContext,
        items: &mut [&mut CreateMonitoredItem],
    ) -> Result<(), StatusCode> {
        let user = self.logins.user(&context.token)?;
        (self.sampler.lock()).create(context, &self.view(), &user, items);
        Ok(())
    }

    async fn modify_monitored_items(&self, _: &RequestContext, items: &[&MonitoredItemUpdateRef]) {
        let mut sampler = self.sampler.lock();
        items.iter().for_each(|item| sampler.modify(item));
    }

    async fn set_monitoring_mode(
        &self,
        _: &RequestContext,
        mode: MonitoringMode,
        items: &[&MonitoredItemRef],
    ) {
        let mut sampler = self.sampler.lock();
        items
            .iter()
            .for_each(|item| sampler.set_mode(item.handle(), mode));
    }

    async fn delete_monitored_items(&self, context: &RequestContext, items: &[&MonitoredItemRef]) {
        let mut sampler = self.sampler.lock();
        items
            .iter()
            .for_each(|item| sampler.delete(context, item.handle()));
    }
}
