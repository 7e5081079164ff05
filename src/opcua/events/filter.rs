//! An EventFilter of OPC 10000-4: which events a client wants, and which of their fields.

use opcua::types::{
    AttributeId, ContentFilterElement, ContentFilterElementResult, ContentFilterResult,
    EventFilter, EventFilterResult, ExtensionObject, FilterOperator, Operand as Given,
    SimpleAttributeOperand, StatusCode, Variant,
};

use super::{Event, Field, operators};
use crate::opcua::limits::{
    EVENT_FIELDS_AT_ONCE, EVENTS_AT_ONCE, FILTER_OPERANDS, FILTER_TEXT_BYTES, SELECT_CLAUSES,
};
use crate::opcua::space::{BASE_EVENT_TYPE, Standard};

pub struct Filter {
    select: Vec<Operand>,
    /// The first decides. Each refers only to later ones.
    elements: Vec<(FilterOperator, Vec<Operand>)>,
}

enum Operand {
    Element(usize),
    Literal(Variant),
    /// Empty in an event that is not of this type.
    Field(Standard, &'static Field),
}

const NOTHING: Operand = Operand::Literal(Variant::Empty);

impl Filter {
    /// Also gives what the client is to be told of each clause. A select clause that is wrong
    /// keeps its place, and is always empty.
    pub fn new(given: &EventFilter) -> (Result<Self, StatusCode>, EventFilterResult) {
        let clauses = given.select_clauses.as_deref().unwrap_or_default();
        let elements = given.where_clause.elements.as_deref().unwrap_or_default();
        let operands: usize = elements.iter().map(|it| operands_of(it).len().max(1)).sum();
        if !(1..=SELECT_CLAUSES).contains(&clauses.len()) || operands > FILTER_OPERANDS {
            let refused = Err(StatusCode::BadEventFilterInvalid);
            return (refused, EventFilterResult::default());
        }
        let select: Vec<_> = clauses.iter().map(field).collect();
        let (parsed, results): (Vec<_>, Vec<_>) = (0..elements.len())
            .map(|index| element(elements, index))
            .unzip();
        let parsed: Option<Vec<_>> = parsed.into_iter().collect();
        let result = EventFilterResult {
            select_clause_results: Some(select.iter().map(status).collect()),
            select_clause_diagnostic_infos: None,
            where_clause_result: ContentFilterResult {
                element_results: parsed.is_none().then_some(results),
                element_diagnostic_infos: None,
            },
        };
        let filter = parsed.map(|elements| Self {
            select: select.into_iter().map(|it| it.unwrap_or(NOTHING)).collect(),
            elements,
        });
        (filter.ok_or(StatusCode::BadEventFilterInvalid), result)
    }

    pub(super) fn width(&self) -> usize {
        self.select.len()
    }

    /// So many of its events fit in one message.
    pub fn most_at_once(&self) -> usize {
        EVENTS_AT_ONCE.min(EVENT_FIELDS_AT_ONCE / self.width())
    }

    /// The chosen fields, if the event passes.
    pub fn apply(&self, event: &Event) -> Option<Vec<Variant>> {
        let fields = || self.select.iter().map(|it| it.value(event, &[])).collect();
        (event.concerns_everybody() || self.passes(event)).then(fields)
    }

    fn passes(&self, event: &Event) -> bool {
        let mut results = vec![Variant::Empty; self.elements.len()];
        for (index, (operator, operands)) in self.elements.iter().enumerate().rev() {
            let values: Vec<_> = (operands.iter())
                .map(|operand| operand.value(event, &results))
                .collect();
            results[index] = operators::evaluate(*operator, &values, event);
        }
        (results.first()).is_none_or(|verdict| *verdict == Variant::Boolean(true))
    }
}

impl Operand {
    fn value(&self, event: &Event, results: &[Variant]) -> Variant {
        match self {
            Self::Element(index) => results.get(*index).cloned().unwrap_or_default(),
            Self::Literal(value) => value.clone(),
            Self::Field(kind, field) if event.kind().is_a(*kind) => field.of(event),
            Self::Field(..) => Variant::Empty,
        }
    }
}

fn status<T>(outcome: &Result<T, StatusCode>) -> StatusCode {
    outcome.as_ref().err().copied().unwrap_or(StatusCode::Good)
}

fn operands_of(element: &ContentFilterElement) -> &[ExtensionObject] {
    element.filter_operands.as_deref().unwrap_or_default()
}

fn field(given: &SimpleAttributeOperand) -> Result<Operand, StatusCode> {
    let kind = match given.type_definition_id.is_null() {
        true => Some(BASE_EVENT_TYPE),
        false => Standard::find(&given.type_definition_id),
    };
    let kind = (kind.filter(|kind| kind.is_a(BASE_EVENT_TYPE)))
        .ok_or(StatusCode::BadTypeDefinitionInvalid)?;
    let path = given.browse_path.as_deref().unwrap_or_default();
    let attribute = AttributeId::from_u32(given.attribute_id);
    let attribute = attribute.map_err(|_| StatusCode::BadAttributeIdInvalid)?;
    if path.iter().any(|name| name.name.as_ref().is_empty()) {
        return Err(StatusCode::BadBrowseNameInvalid);
    }
    if !given.index_range.is_none() {
        return Err(StatusCode::BadIndexRangeInvalid);
    }
    let names: Vec<&str> = path.iter().map(|name| name.name.as_ref()).collect();
    let is_standard = path.iter().all(|name| name.namespace_index == 0);
    let known = Field::named(&names.join("/")).filter(|_| is_standard);
    let is_declared =
        || is_standard && (names.iter().try_fold(kind, |it, name| it.part(name))).is_some();
    match (attribute, known) {
        (AttributeId::NodeId, _) if path.is_empty() => {
            Ok(Operand::Field(kind, Field::condition_id()))
        }
        (AttributeId::Value, Some(field)) => Ok(Operand::Field(kind, field)),
        (AttributeId::Value | AttributeId::NodeId, _) => {
            // With the base type, any path is allowed.
            let may_exist = kind == BASE_EVENT_TYPE || is_declared();
            (may_exist.then_some(NOTHING)).ok_or(StatusCode::BadNodeIdUnknown)
        }
        _ => Err(StatusCode::BadAttributeIdInvalid),
    }
}

fn element(
    all: &[ContentFilterElement],
    index: usize,
) -> (
    Option<(FilterOperator, Vec<Operand>)>,
    ContentFilterElementResult,
) {
    let operator = all[index].filter_operator;
    let operand = |given: &ExtensionObject| match Given::try_from(given.clone())? {
        Given::ElementOperand(it) if (index + 1..all.len()).contains(&(it.index as usize)) => {
            Ok(Operand::Element(it.index as usize))
        }
        Given::ElementOperand(_) => Err(StatusCode::BadFilterElementInvalid),
        Given::LiteralOperand(it) if operators::is_small_scalar(&it.value, FILTER_TEXT_BYTES) => {
            Ok(Operand::Literal(it.value))
        }
        Given::LiteralOperand(_) => Err(StatusCode::BadFilterLiteralInvalid),
        // A filter that was written for many servers names fields that this one never has.
        Given::SimpleAttributeOperand(it) => match field(&it) {
            Err(StatusCode::BadTypeDefinitionInvalid | StatusCode::BadNodeIdUnknown) => Ok(NOTHING),
            outcome => outcome,
        },
        Given::AttributeOperand(_) => Err(StatusCode::BadFilterOperandInvalid),
    };
    let operands: Vec<_> = operands_of(&all[index]).iter().map(operand).collect();
    let statuses = operands.iter().map(status).collect();
    let parsed = operators::check(operator, operands.len()).and_then(|()| {
        let all: Result<Vec<_>, _> = operands.into_iter().collect();
        all.map_err(|_| StatusCode::BadFilterOperandInvalid)
    });
    let result = ContentFilterElementResult {
        status_code: status(&parsed),
        operand_status_codes: Some(statuses),
        operand_diagnostic_infos: None,
    };
    (parsed.ok().map(|operands| (operator, operands)), result)
}
