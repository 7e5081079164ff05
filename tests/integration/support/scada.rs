//! A blocking OPC UA client. It names a variable by its path, and any other node as `ns=3;s=State`.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use opcua::client::{ClientBuilder, DataChangeCallback, IdentityToken, Session};
use opcua::crypto::SecurityPolicy;
use opcua::types::{
    DataValue, MessageSecurityMode, MonitoredItemCreateRequest, NodeId, ReadValueId, StatusCode,
    TimestampsToReturn, Variant, WriteValue,
};
use parking_lot::Mutex;
use tempfile::TempDir;
use tokio::runtime::Runtime;

use super::{Daemon, PATIENCE, wait_for};

/// The start of an `[opcua]` table that lets `Scada::connect` in. More keys may follow.
pub const OPEN: &str = "[opcua]\nsecurity = [\"none\"]\nanonymous = \"write\"\n";

pub fn node(name: &str) -> NodeId {
    name.parse()
        .unwrap_or_else(|_| NodeId::new(2, name.to_owned()))
}

pub struct Scada {
    pub session: Arc<Session>,
    pub runtime: Runtime,
    _pki: TempDir,
}

impl Scada {
    /// Anonymously, and without security.
    #[track_caller]
    pub fn connect(daemon: &Daemon) -> Self {
        let pki = TempDir::new().unwrap();
        let mut client = ClientBuilder::new()
            .application_name("tests")
            .application_uri("urn:furrow:tests")
            .pki_dir(pki.path())
            .session_retry_limit(0)
            .request_timeout(PATIENCE)
            .max_array_length(1 << 20)
            .max_message_size(16 << 20)
            .max_chunk_count(0)
            .client()
            .unwrap();
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .unwrap();
        let url = daemon.opcua_endpoint();
        let endpoint = (
            url.as_str(),
            SecurityPolicy::None.to_str(),
            MessageSecurityMode::None,
        );
        let connecting = client.connect_to_matching_endpoint(endpoint, IdentityToken::Anonymous);
        let (session, events) = runtime.block_on(connecting).unwrap();
        let ended = runtime.spawn(events.run());
        runtime.block_on(async {
            tokio::select! {
                _ = session.wait_for_connection() => {}
                status = ended => panic!("cannot connect to {url}: {status:?}"),
            }
        });
        Self {
            session,
            runtime,
            _pki: pki,
        }
    }

    /// In one request.
    #[track_caller]
    pub fn read_all(&self, wanted: &[ReadValueId]) -> Vec<DataValue> {
        self.runtime
            .block_on(self.session.read(wanted, TimestampsToReturn::Both, 0.0))
            .unwrap()
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> DataValue {
        self.read_all(&[node(name).into()]).remove(0)
    }

    /// Empty if it is Bad.
    #[track_caller]
    pub fn value(&self, name: &str) -> Variant {
        self.read(name).value.unwrap_or_default()
    }

    #[track_caller]
    pub fn wait_for_value(&self, name: &str, wanted: impl Into<Variant>) {
        let wanted = wanted.into();
        wait_for(
            &format!("{name} = {wanted}"),
            || self.value(name),
            |value| *value == wanted,
        );
    }

    /// In one request.
    #[track_caller]
    pub fn write_all(&self, writes: &[WriteValue]) -> Vec<StatusCode> {
        self.runtime.block_on(self.session.write(writes)).unwrap()
    }

    #[track_caller]
    pub fn write(&self, name: &str, value: impl Into<Variant>) -> StatusCode {
        self.write_all(&[WriteValue::value_attr(node(name), value.into())])[0]
    }

    /// With no filter and a queue of one, as most clients do.
    #[track_caller]
    pub fn subscribe(&self, names: &[&str]) -> Notifications {
        self.subscribe_with(names, 0, |_| {})
    }

    /// `most_per_message` is 0 for no limit.
    #[track_caller]
    pub fn subscribe_with(
        &self,
        names: &[&str],
        most_per_message: u32,
        adjust: impl Fn(&mut MonitoredItemCreateRequest),
    ) -> Notifications {
        const INTERVAL: Duration = Duration::from_millis(50);
        let seen = Arc::<Mutex<HashMap<_, Vec<_>>>>::default();
        let sink = Arc::clone(&seen);
        let callback = DataChangeCallback::new(move |value, item| {
            sink.lock()
                .entry(item.item_to_monitor().node_id.clone())
                .or_default()
                .push(value);
        });
        let creating = self.session.create_subscription(
            INTERVAL,
            3000,
            10,
            most_per_message,
            0,
            true,
            callback,
        );
        let subscription = self.runtime.block_on(creating).unwrap();
        let request = |name: &&str| {
            let mut request = MonitoredItemCreateRequest::from(node(name));
            request.requested_parameters.sampling_interval = INTERVAL.as_millis() as f64;
            adjust(&mut request);
            request
        };
        let creating = self.session.create_monitored_items(
            subscription,
            TimestampsToReturn::Both,
            names.iter().map(request).collect(),
        );
        let created = self.runtime.block_on(creating).unwrap();
        let items = created
            .iter()
            .map(|item| (item.result.monitored_item_id, item.result.status_code))
            .collect();
        Notifications {
            subscription,
            items,
            seen,
        }
    }
}

/// All that one subscription has brought.
pub struct Notifications {
    pub subscription: u32,
    /// The id of each item, and whether it was made.
    pub items: Vec<(u32, StatusCode)>,
    seen: Arc<Mutex<HashMap<NodeId, Vec<DataValue>>>>,
}

impl Notifications {
    pub fn all(&self, name: &str) -> Vec<DataValue> {
        self.seen
            .lock()
            .get(&node(name))
            .cloned()
            .unwrap_or_default()
    }

    /// Waits until the latest has this status and value, and returns it.
    #[track_caller]
    pub fn wait_for(&self, name: &str, status: StatusCode, value: impl Into<Variant>) -> DataValue {
        let value = value.into();
        let is_it = |latest: &DataValue| {
            latest.status() == status && latest.value.clone().unwrap_or_default() == value
        };
        let what = format!("a notification of {name} = {value}, {status}");
        wait_for(
            &what,
            || self.all(name).pop(),
            |latest| latest.as_ref().is_some_and(is_it),
        )
        .unwrap()
    }
}
