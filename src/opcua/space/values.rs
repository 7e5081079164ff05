//! Values, and how far each can be trusted.

use std::ops::Range;

use opcua::types::{
    Array, AttributeId, DataValue, DateTime, NodeClass, NumericRange, StatusCode, Variant,
};

use super::standard::{HAS_EVENT_HISTORY, HAS_HISTORY};
use super::wire::{is_nan, timestamp};
use super::{Node, Slice, View};
use crate::access::User;
use crate::image::Variable;
use crate::opcua::limits::LIST_LENGTH;
use crate::tags::{Quality, Trust};

impl View {
    /// An attribute with its status, and for a value its source timestamp. A Bad result is empty.
    /// An error says that there is no such thing to read.
    pub fn read(
        &self,
        node: &Node,
        attribute: AttributeId,
        range: &NumericRange,
        user: &User,
    ) -> Result<DataValue, StatusCode> {
        let whole = match (node, attribute) {
            (Node::Variable(variable), AttributeId::Value) => {
                return self.read_variable(variable, range);
            }
            (Node::Condition(part), _) if self.space.alarms.get(&part.alarm).is_none() => {
                return Err(StatusCode::BadNodeIdUnknown);
            }
            (Node::Standard(standard), AttributeId::Value) if !standard.entry().is_readable => {
                return Ok(data_value(Variant::Empty, StatusCode::BadNotReadable, None));
            }
            (_, AttributeId::Value) => self.plain_value(node),
            _ => self.attribute(node, attribute, user),
        };
        let value = match whole.ok_or(StatusCode::BadAttributeIdInvalid)? {
            whole if range.is_none() => whole,
            list if list.is_array() && !matches!(range, NumericRange::MultipleRanges(_)) => {
                list.range_of(range)?
            }
            _ => return Err(StatusCode::BadIndexRangeNoData),
        };
        Ok(data_value(
            value,
            StatusCode::Good,
            (attribute == AttributeId::Value).then_some(self.taken),
        ))
    }

    /// The value of a node that is not one of the program's variables.
    pub(super) fn plain_value(&self, node: &Node) -> Option<Variant> {
        match node {
            Node::System(system) => system.value(&self.snapshot),
            Node::Property(variable, property) => self.space.property(variable, *property),
            Node::EnumNames(ty) => Some(self.space.enum_names(*ty)),
            Node::Declaration(ty, index) => self
                .space
                .shape_of_type(self.space.member(*ty, *index).ty)
                .map(|_| Variant::Empty),
            Node::Condition(part) => self.space.condition_value(part),
            Node::Standard(HAS_HISTORY | HAS_EVENT_HISTORY) => {
                Some(self.space.history.get().is_some().into())
            }
            Node::Standard(standard) => {
                let entry = standard.entry();
                (entry.class == NodeClass::Variable).then(|| (entry.read)(&self.server))
            }
            Node::Variable(_) | Node::Type(_) => None,
        }
    }

    fn read_variable(
        &self,
        variable: &Variable,
        range: &NumericRange,
    ) -> Result<DataValue, StatusCode> {
        let shape = self
            .space
            .shape(variable)
            .ok_or(StatusCode::BadAttributeIdInvalid)?;
        let slice = Slice::new(&shape.lengths, range)?;
        if slice.count() > LIST_LENGTH {
            return Err(StatusCode::BadEncodingLimitsExceeded);
        }
        let symbols = self.space.symbols();
        let size = symbols.ty(shape.ty).size;
        let mut covered: Option<Range<u32>> = None;
        let mut elements = slice.positions().filter_map(|position| {
            let start = variable.address + position * size;
            covered.get_or_insert(start..start).end = start + size;
            let bytes = &self.snapshot.memory[start as usize..][..size as usize];
            Some(shape.wire.variant(symbols.read(shape.ty, bytes)?))
        });
        let value = match shape.lengths.len() {
            0 => elements.next().unwrap_or_default(),
            rank => Variant::Array(Box::new(Array {
                value_type: shape.wire.builtin(),
                values: elements.collect(),
                dimensions: (rank > 1).then(|| slice.lengths()),
            })),
        };

        let trust = Trust::of(&self.snapshot, &covered.unwrap_or_default());
        let mut status = status_of(trust.quality.unless_nan(is_nan(&value)), trust.forced);
        if status.is_good() && value.as_array().is_some_and(|all| all.iter().any(is_nan)) {
            status = StatusCode::UncertainSubNormal;
        }
        Ok(data_value(value, status, Some(timestamp(trust.time))))
    }
}

pub fn status_of(quality: Quality, is_forced: bool) -> StatusCode {
    match quality {
        Quality::Good if is_forced => StatusCode::GoodLocalOverride,
        Quality::Good => StatusCode::Good,
        Quality::Starting => StatusCode::UncertainInitialValue,
        Quality::Stopped => StatusCode::UncertainLastUsableValue,
        Quality::NoGoodState => StatusCode::BadOutOfService,
        Quality::NotYetRead => StatusCode::BadWaitingForInitialData,
        Quality::DeviceLost => StatusCode::BadNoCommunication,
        Quality::Refused => StatusCode::BadDeviceFailure,
        Quality::Implausible => StatusCode::BadSensorFailure,
        Quality::NotANumber => StatusCode::BadOutOfRange,
    }
}

fn data_value(value: Variant, status: StatusCode, source_timestamp: Option<DateTime>) -> DataValue {
    DataValue {
        value: (!status.is_bad()).then_some(value),
        status: Some(status),
        source_timestamp,
        ..DataValue::default()
    }
}
