//! The node of each alarm, which the standard calls a condition, and the objects that give its events.
//!
//! A condition hangs from its source by a reference that is not hierarchical, so a client that walks
//! the tree for values does not meet it.

use std::sync::Arc;

use opcua::types::{NodeClass, NodeId, ReferenceTypeId, Variant};

use super::node::{MODEL, PLC, SYSTEM};
use super::standard::{ALARM_TYPE, SERVER, Standard};
use super::system::{self, System};
use super::{Node, Reference, Space};
use crate::access::{Role, User};
use crate::alarm::{Alarm, Origin};
use crate::image::path_text;
use crate::opcua::events::{Event, Field, Scope};

pub(super) const ALARM_PREFIX: &str = "Alarm:";
const SHELVING: &str = "ShelvingState";

/// The methods that the standard demands, each with the part that has it. They are the type's nodes.
const METHODS: [(&str, &str); 7] = [
    ("", "Acknowledge"),
    ("", "AddComment"),
    ("", "Enable"),
    ("", "Disable"),
    (SHELVING, "TimedShelve"),
    (SHELVING, "Unshelve"),
    (SHELVING, "OneShotShelve"),
];

/// A condition, or something in one.
#[derive(Clone)]
pub struct Part {
    /// The alarm's path.
    pub alarm: Arc<str>,
    /// The browse names that lead to it, with `/` between them. Empty for the condition itself.
    pub(super) path: &'static str,
    /// Where its type has it; for the condition itself, that type.
    pub(super) declaration: Standard,
}

impl Part {
    fn whole(alarm: &Alarm) -> Self {
        Self {
            alarm: alarm.path.as_str().into(),
            path: "",
            declaration: ALARM_TYPE,
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.path.is_empty()
    }

    fn paths() -> impl Iterator<Item = &'static str> {
        Field::paths().chain([SHELVING])
    }

    /// Another part of the same condition.
    fn at(&self, path: &'static str) -> Option<Self> {
        let mut names = path.split('/').filter(|name| !name.is_empty());
        Some(Self {
            alarm: Arc::clone(&self.alarm),
            path,
            declaration: names.try_fold(ALARM_TYPE, Standard::part)?,
        })
    }

    pub(super) fn parent(&self) -> Option<Self> {
        self.at(holder(self.path)).filter(|_| !self.is_whole())
    }

    pub(super) fn children(&self) -> Vec<Node> {
        let inside = Self::paths().filter(|path| holder(path) == self.path);
        let methods = METHODS.iter().filter(|(part, _)| *part == self.path);
        let methods = methods.filter_map(|(_, name)| self.declaration.part(name));
        (inside.filter_map(|path| self.at(path)).map(Node::Condition))
            .chain(methods.map(Node::Standard))
            .collect()
    }

    /// A client that has only a ConditionId calls the methods of shelving on that.
    pub fn has_method(&self, name: &str) -> bool {
        (METHODS.iter())
            .any(|(part, method)| *method == name && (self.is_whole() || *part == self.path))
    }
}

fn holder(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(holder, _)| holder)
}

/// Whether this user can call a method; with no user, whether anybody can.
pub(super) fn is_executable(method: Standard, user: Option<&User>) -> bool {
    match method.name() {
        "GetMonitoredItems" | "ResendData" | "ConditionRefresh" | "ConditionRefresh2" => true,
        "Acknowledge" | "TimedShelve" | "Unshelve" => {
            user.is_none_or(|user| user.role >= Role::Operate)
        }
        _ => false,
    }
}

/// `ns=4;s=Alarm:Main.tankLow`, or `ns=4;s=Alarm:Main.tankLow#ActiveState/Id`.
pub fn condition_id(alarm: &str, part: &str) -> NodeId {
    let mark = if part.is_empty() { "" } else { "#" };
    NodeId::new(MODEL, format!("{ALARM_PREFIX}{alarm}{mark}{part}"))
}

/// An alarm's own variable or instance. One of furrow's comes from its device, or else from `System`.
pub fn source_id(alarm: &Alarm) -> NodeId {
    if alarm.origin == Origin::Program {
        return NodeId::new(PLC, alarm.path.clone());
    }
    let device = (alarm.path.rsplit_once('.').map(|(holder, _)| holder)).filter(|holder| {
        (holder.strip_prefix(system::DEVICES)).is_some_and(|name| name.starts_with('.'))
    });
    NodeId::new(SYSTEM, device.unwrap_or(system::ROOT).to_owned())
}

impl Space {
    /// `text` is what follows the prefix.
    pub(super) fn find_condition(&self, text: &str) -> Option<Part> {
        if let Some(alarm) = self.alarms.get(text) {
            return Some(Part::whole(&alarm));
        }
        let (alarm, path) = text.rsplit_once('#')?;
        Part::whole(&*self.alarms.get(alarm)?).at(Part::paths().find(|it| *it == path)?)
    }

    pub(super) fn condition_value(&self, part: &Part) -> Option<Variant> {
        let field = Field::named(part.path)?;
        Some(field.of(&Event::repeated(self.alarms.get(&part.alarm)?)))
    }

    /// Whose events a node gives, now or once it has any. `None` if it never can.
    pub fn scope(&self, node: &Node) -> Option<Scope> {
        Some(match node {
            _ if self.class(node) != NodeClass::Object => return None,
            Node::Standard(SERVER) => Scope::Server,
            Node::Variable(variable) => Scope::Program(variable.path.clone()),
            Node::System(System::Root) => Scope::System,
            Node::System(system) => Scope::SystemPart(system.path(&self.catalog.field)),
            _ => return None,
        })
    }

    /// Whether it gives any events as things stand.
    pub(super) fn is_notifier(&self, node: &Node) -> bool {
        let Some(scope) = self.scope(node) else {
            return false;
        };
        let (Scope::Program(path) | Scope::SystemPart(path)) = &scope else {
            return true;
        };
        let first = |mark| self.alarms.first_with_prefix(&format!("{path}{mark}"));
        let nearest = [self.alarms.get(path), first('.'), first('[')];
        nearest.iter().flatten().any(|alarm| scope.holds(alarm))
    }

    /// Those between a source and its conditions, and between the server and the objects at the top
    /// that give events. Any deeper would show each object a second time beside itself.
    pub(super) fn event_references(&self, node: &Node) -> Vec<Reference> {
        let link = |kind, forward, target| Reference {
            kind,
            forward,
            target,
        };
        let own = match node {
            Node::Standard(SERVER) => {
                let root = self.symbols().root();
                let top = (self.symbols().children(&root))
                    .filter_map(|child| self.variable(&child.path).map(Node::Variable))
                    .chain([Node::System(System::Root)]);
                return (top.filter(|object| self.is_notifier(object)))
                    .map(|object| link(ReferenceTypeId::HasNotifier, true, object))
                    .collect();
            }
            Node::Condition(part) if part.is_whole() => {
                let alarm = self.alarms.get(&part.alarm);
                let source = alarm.and_then(|alarm| self.find(&source_id(&alarm)));
                let back = source.map(|source| link(ReferenceTypeId::HasCondition, false, source));
                return back.into_iter().collect();
            }
            Node::Variable(variable) => self.alarms.get(&variable.path).into_iter().collect(),
            Node::System(System::Root | System::Device(_)) => self.alarms.all(),
            _ => return Vec::new(),
        };
        let is_at_top = match node {
            Node::Variable(variable) => path_text::parent(&variable.path).is_empty(),
            _ => matches!(node, Node::System(System::Root)),
        };
        let up = (is_at_top && self.is_notifier(node))
            .then(|| link(ReferenceTypeId::HasNotifier, false, Node::Standard(SERVER)));
        let id = self.id(node);
        (own.iter().filter(|alarm| source_id(alarm) == id))
            .map(|alarm| Node::Condition(Part::whole(alarm)))
            .map(|condition| link(ReferenceTypeId::HasCondition, true, condition))
            .chain(up)
            .collect()
    }
}
