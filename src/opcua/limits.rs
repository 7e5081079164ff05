//! How much the server takes on. `docs/opcua.md` states these figures.

use std::time::Duration;

use opcua_server::Limits;

/// Connections that have got as far as asking for a session.
pub const CONNECTIONS: usize = 100;
/// Connections that have not. One more closes the oldest, so idle ones lock nobody out.
pub const NEWCOMERS: usize = 64;
/// How long a connection may stay a newcomer.
pub const HANDSHAKE_TIME: Duration = Duration::from_secs(15);
/// More than the connections, since a session outlasts a broken one until its timeout.
pub const SESSIONS: usize = 500;
pub const SESSION_TIMEOUT: Duration = Duration::from_secs(120);
pub const SHORTEST_SESSION_TIMEOUT: Duration = Duration::from_secs(1);
/// In publishing intervals, for a client that leaves it to the server.
pub const DEFAULT_KEEP_ALIVE: u32 = 10;
/// Longer than a session lasts, so that only a connection with no live session meets it.
pub const IDLE_TIME: Duration = Duration::from_secs(150);
pub const CHANNEL_LIFETIME: Duration = Duration::from_secs(3600);
/// How long a connection may outlast the revocation of its certificate.
pub const RECHECK_TIME: Duration = Duration::from_secs(60);
/// How long a client may leave its responses unread.
pub const STALL_TIME: Duration = Duration::from_secs(30);
/// With this many requests unanswered, nothing more is read from the connection.
pub const OPEN_REQUESTS: usize = 64;

pub const CHUNK_BYTES: usize = 65_535;
pub const MESSAGE_BYTES: usize = 16 << 20;
/// Entries of any list, so also the nodes of one request and the elements of one array.
pub const LIST_LENGTH: usize = 250_000;
pub const MONITORED_ITEMS: usize = 250_000;
/// In the queue of an item.
pub const QUEUED_VALUES: u32 = 100;

/// Monitored items for events, of all clients together.
pub const EVENT_ITEMS: usize = 1000;
/// An item that falls further behind than this loses the oldest, and its client is told.
pub const EVENTS_KEPT: usize = 30_000;
/// For one item or one HistoryRead in one message; and so many fields of them.
pub const EVENTS_AT_ONCE: usize = 1000;
pub const EVENT_FIELDS_AT_ONCE: usize = 100_000;
/// The library's queue for those. It puts a value in too, at first and at each ResendData.
pub const LIBRARY_QUEUE: usize = EVENTS_AT_ONCE + 2;
pub const SELECT_CLAUSES: usize = 500;
/// In one where clause, and the length of each literal.
pub const FILTER_OPERANDS: usize = 2000;
pub const FILTER_TEXT_BYTES: usize = 1000;
/// One HistoryRead of events goes through so many, and leaves the rest to a continuation point.
pub const JOURNAL_LINES: usize = 50_000;

/// In one response to a HistoryRead, for all of its nodes together; and so much memory for them.
pub const HISTORY_VALUES: usize = 10_000;
pub const HISTORY_BYTES: usize = 2 << 20;
/// Of an array whose history is read whole. Each costs a query.
pub const HISTORY_ELEMENTS: u32 = 256;
/// Any more wait their turn.
pub const HISTORY_READS_AT_ONCE: usize = 4;
/// In each session. The library frees none before that ends, and some clients release none.
const HISTORY_CONTINUATION_POINTS: usize = 5000;

/// The pace of sampling and publishing, and so the shortest interval of either.
pub const TICK: Duration = Duration::from_millis(20);

pub fn of_library() -> Limits {
    const SMALLEST_CHUNK: usize = 8192;
    let mut limits = Limits {
        max_array_length: LIST_LENGTH,
        max_string_length: 1 << 20,
        max_byte_string_length: 1 << 20,
        max_message_size: MESSAGE_BYTES,
        max_chunk_count: MESSAGE_BYTES / SMALLEST_CHUNK,
        send_buffer_size: CHUNK_BYTES,
        receive_buffer_size: CHUNK_BYTES,
        max_sessions: SESSIONS,
        max_history_continuation_points: HISTORY_CONTINUATION_POINTS,
        ..Limits::default()
    };

    let per_call = &mut limits.operational;
    per_call.max_nodes_per_read = LIST_LENGTH;
    per_call.max_nodes_per_write = LIST_LENGTH;
    per_call.max_nodes_per_register_nodes = LIST_LENGTH;
    per_call.max_monitored_items_per_call = LIST_LENGTH;
    per_call.max_nodes_per_translate_browse_paths_to_node_ids = LIST_LENGTH;
    per_call.max_nodes_per_browse = 10_000;
    per_call.max_nodes_per_history_read_data = 1000;
    per_call.max_subscriptions_per_call = 100;

    let subscriptions = &mut limits.subscriptions;
    subscriptions.max_subscriptions_per_session = 100;
    subscriptions.default_keep_alive_count = DEFAULT_KEEP_ALIVE;
    subscriptions.max_pending_publish_requests = OPEN_REQUESTS / 2;
    subscriptions.max_publish_requests_per_subscription = 10;
    subscriptions.min_sampling_interval_ms = TICK.as_millis() as f64;
    subscriptions.min_publishing_interval_ms = TICK.as_millis() as f64;
    subscriptions.max_monitored_items_per_sub = MONITORED_ITEMS;
    subscriptions.max_monitored_item_queue_size = LIBRARY_QUEUE;
    subscriptions.max_notifications_per_publish = 10_000;
    // The library would drop the oldest message, and last values with it. The sampler keeps this
    // queue short instead, by waiting for a client that falls behind.
    subscriptions.max_queued_notifications = usize::MAX;
    limits
}
