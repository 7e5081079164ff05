//! The variables by which CODESYS lets a program steer and watch its chart.

use super::Chart;
use crate::diagnostic::codes::syntax::IDLE_CHART_FLAG;
use crate::st::syntax::ast::*;
use crate::st::syntax::build::Builder;
use crate::st::syntax::problems::Problems;

pub const INIT: &str = "SFCInit";
pub const RESET: &str = "SFCReset";
pub const PAUSE: &str = "SFCPause";
pub const TRANS: &str = "SFCTrans";
pub const CURRENT_STEP: &str = "SFCCurrentStep";

const SERVED: [&str; 5] = [INIT, RESET, PAUSE, TRANS, CURRENT_STEP];
#[rustfmt::skip]
const OTHERS: [&str; 9] = [
    "SFCError", "SFCEnableLimit", "SFCErrorStep", "SFCErrorPOU", "SFCQuitError", "SFCTip",
    "SFCTipMode", "SFCErrorAnalyzation", "SFCErrorAnalyzationTable",
];

/// Those that are in use.
pub struct Flags(Vec<&'static str>);

impl Flags {
    /// They are those that the unit declares, unless an attribute lists them. Then any that are
    /// missing are declared here.
    pub fn of(chart: &Chart, at: Builder, pou: &mut Pou, problems: &mut Problems) -> Self {
        let listed = attribute(&chart.attributes, "sfc_flags");
        let listed = listed.map(|list| list.value.as_deref().unwrap_or_default());
        let (mut used, mut missing) = (Vec::new(), Vec::new());
        for flag in SERVED.into_iter().chain(OTHERS) {
            let mut variables = pou.sections.iter().flat_map(|it| &it.variables);
            let declared = variables.find(|variable| variable.name.is(flag));
            let is_it = |word: &str| word.trim().eq_ignore_ascii_case(flag);
            if !listed.map_or(declared.is_some(), |list| list.split(',').any(is_it)) {
                continue;
            }
            if OTHERS.contains(&flag) {
                let span = declared.map_or(at.0, |variable| variable.name.span);
                let message = format!("furrow's charts neither set nor heed `{flag}`");
                let help = "to watch a step's time, test `Step.T` in a transition or an alarm";
                problems.add(IDLE_CHART_FLAG, span, message, help);
                continue;
            }
            used.push(flag);
            if declared.is_none() {
                let mut variable = at.declare(at.name(flag), "BOOL");
                if flag == CURRENT_STEP {
                    let (wide, capacity) = (false, None);
                    variable.ty.kind = TypeKind::String { wide, capacity };
                }
                missing.push(variable);
            }
        }
        if !missing.is_empty() {
            pou.sections.push(VarSection {
                access: Some(Access::Public),
                ..at.section(SectionKind::Local, missing)
            });
        }
        Self(used)
    }

    pub fn get(&self, flag: &str, at: Builder) -> Option<Expr> {
        self.0.contains(&flag).then(|| at.variable(flag))
    }

    /// Whether the program can start the chart afresh.
    pub fn can_reset(&self) -> bool {
        self.0.contains(&INIT) || self.0.contains(&RESET)
    }
}
