//! The Server object's two methods, which clients call as they take over a subscription.

use opcua::types::{MethodId, NodeId, ObjectId, StatusCode, Variant};
use opcua_server::node_manager::{MethodCall, RequestContext};

pub fn call(context: &RequestContext, call: &MethodCall) -> Result<Vec<Variant>, StatusCode> {
    let resend = *call.method_id() == NodeId::from(MethodId::Server_ResendData);
    let list_items = *call.method_id() == NodeId::from(MethodId::Server_GetMonitoredItems);
    if *call.object_id() != ObjectId::Server || !(resend || list_items) {
        return Err(StatusCode::BadMethodInvalid);
    }
    let id = match call.arguments() {
        [Variant::UInt32(id)] => *id,
        [] => return Err(StatusCode::BadArgumentsMissing),
        [_] => return Err(StatusCode::BadInvalidArgument),
        _ => return Err(StatusCode::BadTooManyArguments),
    };
    let subscriptions = context
        .subscriptions
        .get_session_subscriptions(context.session_id);
    let mut subscriptions = subscriptions
        .as_ref()
        .ok_or(StatusCode::BadSubscriptionIdInvalid)?
        .lock();
    let subscription = subscriptions
        .get_mut(id)
        .ok_or(StatusCode::BadSubscriptionIdInvalid)?;
    if resend {
        subscription.set_resend_data();
        return Ok(Vec::new());
    }
    let (ours, theirs): (Vec<_>, Vec<_>) = subscription
        .items()
        .map(|item| (item.id(), item.client_handle()))
        .unzip();
    Ok(vec![ours.into(), theirs.into()])
}
