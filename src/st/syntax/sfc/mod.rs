//! Sequential function charts, lowered to declarations and statements.
//!
//! Each step is an instance of a block in `library/sfc_step.st`. The blocks in `library/sfc.st`
//! keep the state of each action and of the chart as a whole.

mod actions;
mod branches;
mod code;
mod flags;
mod markings;
mod net;

use super::ast::*;
use super::build::{Builder, holds, key};
use super::problems::Problems;
use crate::diagnostic::codes::calls::NEVER_CALLED;
use crate::st::source::is_from_codesys;

/// The variable that holds a chart's own state.
pub const STATE: &str = "SFCState";

pub struct Chart {
    /// Its first word.
    pub span: Span,
    pub steps: Vec<Step>,
    pub transitions: Vec<Transition>,
    /// Those of all its elements.
    pub attributes: Vec<Attribute>,
    /// Its unit has no other chart, which might name the same BOOLs.
    pub is_alone: bool,
    /// The unit's actions that are charts, each with the variable of its state.
    pub in_actions: Vec<(Name, String)>,
    /// Some of it could not be read.
    pub damaged: bool,
}

impl Chart {
    pub fn new(span: Span) -> Self {
        Self {
            span,
            steps: Vec::new(),
            transitions: Vec::new(),
            attributes: Vec::new(),
            is_alone: true,
            in_actions: Vec::new(),
            damaged: false,
        }
    }

    /// The state of the chart that a step names as its action.
    fn state_of(&self, association: &Association) -> Option<&str> {
        let mut all = self.in_actions.iter();
        let found = all.find(|(action, _)| action.is(&association.path));
        found.map(|(_, state)| &**state)
    }
}

pub struct Step {
    pub name: Name,
    pub is_initial: bool,
    /// Whether code in its file reads its time.
    pub is_timed: bool,
    pub attributes: Vec<Attribute>,
    pub comment: Option<Box<str>>,
    pub associations: Vec<Association>,
}

pub struct Association {
    /// An action, or a BOOL.
    pub action: Expr,
    /// The same as text.
    pub path: String,
    /// It is an action of another instance, as in `motor.Stop`.
    pub is_surely_code: bool,
    pub qualifier: Qualifier,
    /// BOOLs that only tell the reader what to watch.
    pub indicators: Vec<Expr>,
    pub span: Span,
}

pub enum Qualifier {
    NonStored,
    Reset,
    Set,
    Pulse,
    /// P1
    Entering,
    /// P0
    Leaving,
    Limited(Expr),
    Delayed(Expr),
    StoredDelayed(Expr),
    DelayedStored(Expr),
    StoredLimited(Expr),
    /// CODESYS calls these three directly, before all others.
    EntryAction,
    StepAction,
    ExitAction,
}

pub struct Transition {
    pub priority: Option<u64>,
    pub from: Vec<Name>,
    pub to: Vec<Name>,
    pub condition: Expr,
    pub span: Span,
}

/// The choices that the standard leaves to each tool.
#[derive(Clone, Copy)]
struct Rules {
    /// Transitions are tested after the actions, and actions run in the order of their names.
    as_codesys: bool,
    /// An action runs once more when it has ended.
    final_scan: bool,
}

/// Adds the chart's variables to its unit, and gives its code. `conditions` are the places of the
/// actions that it must run before it tests the transitions.
pub fn lower(
    mut chart: Chart,
    state: &str,
    conditions: &[Span],
    pou: &mut Pou,
    problems: &mut Problems,
) -> Body {
    chart.attributes.extend(pou.attributes.iter().cloned());
    let has = |name| attribute(&chart.attributes, name).is_some();
    // The reader of XML writes the attribute.
    let is_xml = problems.file.text.trim_start().starts_with('<');
    let as_codesys = has("codesys_order") || !is_xml && is_from_codesys(problems.file);
    let rules = Rules {
        as_codesys,
        final_scan: as_codesys || has("final_scan"),
    };
    let at = Builder(chart.span);
    let flags = flags::Flags::of(&chart, at, pou, problems);
    let mut variables = Vec::from_iter(chart.steps.iter().map(declare_step));
    variables.push(declare_state(state, at, pou));

    let net = net::Net::of(&chart, problems);
    let actions = actions::Actions::of(&chart, rules, &flags, pou, problems);
    let mut body = Body::Refused;
    if let (Some(net), Some(actions)) = (net, actions) {
        let branches = branches::find(&net);
        markings::explore(&chart, &net, &branches, problems);
        variables.extend(actions.declarations(state));
        let is_condition = |action: &&Action| conditions.contains(&action.name.span);
        let generator = code::Generator {
            chart: &chart,
            net: &net,
            branches: &branches,
            actions: &actions,
            flags: &flags,
            conditions: pou.actions.iter().filter(is_condition).collect(),
            rules,
            state,
            at,
        };
        body = Body::Statements(generator.scan());
    }
    pou.damaged |= chart.damaged;
    pou.sections.push(at.section(SectionKind::Local, variables));
    body
}

/// Whether a chart tests a variable that the action with its name at `name` works out.
pub fn needs(chart: &Chart, name: Span, pou: &Pou) -> bool {
    let action = pou.actions.iter().filter(|action| action.name.span == name);
    let written = actions::written_in(action.map(|action| &action.body));
    let mut is_written =
        |it: &Expr| matches!(&it.kind, ExprKind::Name(name) if written.contains(&key(&name.text)));
    (chart.transitions.iter()).any(|transition| holds(&transition.condition, &mut is_written))
}

fn declare_step(step: &Step) -> Variable {
    use Qualifier::{Delayed, DelayedStored, Limited};
    let is_timed =
        |it: &Association| matches!(it.qualifier, Limited(_) | Delayed(_) | DelayedStored(_));
    // A chart that only waits then costs no saves.
    let ty = match step.is_initial && !step.is_timed && !step.associations.iter().any(is_timed) {
        true => "__SfcIdleStep",
        false => "__SfcStep",
    };
    Variable {
        attributes: step.attributes.clone(),
        comment: step.comment.clone(),
        ..Builder(step.name.span).declare(step.name.clone(), ty)
    }
}

fn declare_state(state: &str, at: Builder, pou: &Pou) -> Variable {
    let attribute = |name: &str, value: &str| Attribute {
        name: name.into(),
        value: Some(value.into()),
        span: at.0,
    };
    // Only its methods are called, which would be taken for a slip.
    let uncalled = attribute("allow", NEVER_CALLED.0);
    Variable {
        attributes: vec![
            attribute("label", &format!("Sequence {}", pou.name.text)),
            uncalled,
        ],
        ..at.declare(at.name(state), "__SfcChart")
    }
}

/// The text of a name, or of a variable that is always the same one.
pub fn path_of(expr: &Expr) -> Option<String> {
    use ExprKind::*;
    let number = |expr: &Expr| match &expr.kind {
        Literal(super::ast::Literal::Integer(number)) => Some(number.to_string()),
        _ => None,
    };
    let letter = |width| ["X", "B", "W", "D", "L"][width as usize];
    Some(match &expr.kind {
        Name(name) | Local(name) | Global(name) | Quoted { name, .. } => name.text.to_string(),
        Member(base, name) => format!("{}.{}", path_of(base)?, name.text),
        Part(base, width, number) => format!("{}.%{}{number}", path_of(base)?, letter(*width)),
        Index(base, subscripts) => {
            let numbers: Option<Vec<_>> = subscripts.iter().map(number).collect();
            format!("{}[{}]", path_of(base)?, numbers?.join(","))
        }
        Location(location) => {
            let area = ["I", "Q", "M"][location.area as usize];
            let numbers = Vec::from_iter(location.address.iter().map(u32::to_string));
            let width = letter(location.width.unwrap_or(Width::Bit));
            format!("%{area}{width}{}", numbers.join("."))
        }
        _ => return None,
    })
}
