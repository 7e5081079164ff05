//! Call: finds what a method belongs to, and serves those that act on a subscription.

use opcua::types::{NodeClass, ObjectTypeId, StatusCode, Variant};
use opcua_server::Subscription;
use opcua_server::node_manager::{MethodCall, RequestContext};

use super::{Services, handling};
use crate::access::User;
use crate::opcua::space::{Node, SERVER, Space, Standard};

pub async fn call(
    services: &Services,
    context: &RequestContext,
    space: &Space,
    user: &User,
    call: &MethodCall,
) -> Result<Vec<Variant>, StatusCode> {
    let object = (space.find(call.object_id())).ok_or(StatusCode::BadNodeIdUnknown)?;
    let method = Standard::find(call.method_id())
        .filter(|method| method.entry().class == NodeClass::Method)
        .ok_or(StatusCode::BadMethodInvalid)?;
    let given = call.arguments();
    let refresh = |subscription, item| {
        let mut sampler = services.sampler.lock();
        let outcome = sampler.refresh(context, subscription, item);
        outcome.map(|()| Vec::new())
    };
    // The standard has a refresh called on the type, and some clients call it on the server.
    let refreshes = *call.object_id() == ObjectTypeId::ConditionType;
    let is_server = matches!(object, Node::Standard(SERVER));
    match (method.name(), &object) {
        ("ConditionRefresh", _) if refreshes || is_server => {
            let [subscription] = numbers(given)?;
            refresh(subscription, None)
        }
        ("ConditionRefresh2", _) if refreshes || is_server => {
            let [subscription, item] = numbers(given)?;
            refresh(subscription, Some(item))
        }
        ("ResendData", _) if is_server => with_subscription(context, given, |subscription| {
            subscription.set_resend_data();
            Vec::new()
        }),
        ("GetMonitoredItems", _) if is_server => with_subscription(context, given, |it| {
            let handles = it.items().map(|item| (item.id(), item.client_handle()));
            let (ours, theirs): (Vec<_>, Vec<_>) = handles.unzip();
            vec![ours.into(), theirs.into()]
        }),
        (name, Node::Condition(part)) if part.has_method(name) => {
            handling::call(&space.alarms, user, &part.alarm, name, given).await?;
            Ok(Vec::new())
        }
        _ => Err(StatusCode::BadMethodInvalid),
    }
}

pub(super) fn arguments<const N: usize>(given: &[Variant]) -> Result<&[Variant; N], StatusCode> {
    given.try_into().map_err(|_| match given.len() < N {
        true => StatusCode::BadArgumentsMissing,
        false => StatusCode::BadTooManyArguments,
    })
}

fn numbers<const N: usize>(given: &[Variant]) -> Result<[u32; N], StatusCode> {
    let mut numbers = [0; N];
    for (number, argument) in numbers.iter_mut().zip(arguments::<N>(given)?) {
        let Variant::UInt32(value) = argument else {
            return Err(StatusCode::BadInvalidArgument);
        };
        *number = *value;
    }
    Ok(numbers)
}

/// The one argument names a subscription of the session that calls.
fn with_subscription(
    context: &RequestContext,
    given: &[Variant],
    act: impl FnOnce(&mut Subscription) -> Vec<Variant>,
) -> Result<Vec<Variant>, StatusCode> {
    let [id] = numbers(given)?;
    let all = (context.subscriptions).get_session_subscriptions(context.session_id);
    let outputs = all.and_then(|all| all.lock().get_mut(id).map(act));
    outputs.ok_or(StatusCode::BadSubscriptionIdInvalid)
}
