//! Builds the answer: the causes within a scene, nearest first, and then those in earlier ones.

mod earlier;
mod reason;

use std::collections::{HashMap, VecDeque};

use jiff::Timestamp;

use super::answer::{Answer, Cause, Operand, Reason};
use super::leads::{Lead, Leads};
use super::names::operand;
use super::rewind::Rewinder;
use super::scene::Scene;
use super::search::Sought;
use super::trail::Seen;
use super::{Question, WhyError};
use crate::image::Variable;
use crate::recording::Position;

/// The whole answer has at most so many causes for each level of its depth.
const CAUSES_FOR_A_LEVEL: usize = 8;
/// The same for one cause's leads, and for its operands that are only mentioned.
const LEADS_FOR_A_LEVEL: f32 = 0.6;

pub struct Inquiry<'a> {
    rewinder: Rewinder<'a>,
    question: &'a Question,
    causes: Vec<Cause>,
    notes: Vec<String>,
    /// Each with the stretch to search next.
    sought: Vec<(Sought, usize)>,
}

/// What is known of the scene in hand.
#[derive(Default)]
struct Progress {
    /// Each with its cause and its depth.
    waiting: VecDeque<(Lead, usize, u32)>,
    /// Variables by their address and the write that was read, and tests and aims by their number.
    known: HashMap<(Option<u32>, Option<u32>), usize>,
}

impl<'a> Inquiry<'a> {
    pub fn new(rewinder: Rewinder<'a>, question: &'a Question) -> Self {
        Self {
            rewinder,
            question,
            causes: Vec::new(),
            notes: Vec::new(),
            sought: Vec::new(),
        }
    }

    pub fn answer(mut self, position: Position) -> Result<Answer, WhyError> {
        let scene = self.scene(position)?;
        let variable = scene.symbols().resolve(&self.question.path)?;
        let read = scene.last_look(&variable);
        let named = (scene.symbols().is_leaf(variable.ty)).then(|| scene.name(&read));
        let mut named = named
            .flatten()
            .ok_or_else(|| not_single(&scene, &variable))?;
        // A union or a location has other names too.
        let bytes = variable.bytes(&scene.run(read.context).before);
        let as_asked = operand(scene.symbols(), variable.path.clone(), variable.ty, bytes);
        named.operand = as_asked.unwrap_or(named.operand);

        let (asked, step) = (named.operand.clone(), scene.step(read.context));
        let time = step.time;
        if let Some(wanted) = self
            .question
            .at
            .filter(|&it| !self.rewinder.recording.covers(it))
        {
            self.note(format!("nothing was being recorded at {wanted:.0}, so this is the last scan before that gap"));
        }
        let safe = self.if_not_running(&scene, step, &variable)?;
        let cause = self.add(Some(asked.clone()), time);
        if let Some(safe) = safe {
            self.causes[safe].because.push(cause);
        }
        self.explain(&scene, Lead::Variable(read, named), cause, 0)?;
        drop(scene);

        self.go_back()?;
        if !self.rewinder.replay.departures.is_empty() {
            self.note("the replay departs from the recording; `furrow replay` says where".into());
        }
        Ok(Answer {
            asked,
            time,
            causes: self.causes,
            notes: self.notes,
        })
    }

    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    fn add(&mut self, subject: Option<Operand>, time: Timestamp) -> usize {
        self.causes.push(Cause {
            subject,
            reason: Reason::Unknown,
            time,
            because: Vec::new(),
            also: Vec::new(),
            is_cut: false,
        });
        self.causes.len() - 1
    }

    fn scene(&mut self, position: Position) -> Result<Scene, WhyError> {
        let scene = self.rewinder.scene(position)?;
        if let Some(path) = &scene.departure {
            self.note(format!(
                "following the program gave `{path}` another value than running it, so this answer may be wrong"
            ));
        }
        if scene.trail.is_partial {
            self.note("some branches that were not taken were too long to look into".into());
        }
        Ok(scene)
    }

    /// Fills in a cause, and all that it rests on in the same scene.
    fn explain(
        &mut self,
        scene: &Scene,
        lead: Lead,
        cause: usize,
        depth: u32,
    ) -> Result<(), WhyError> {
        let mut progress = Progress::default();
        progress.waiting.push_back((lead, cause, depth));
        while let Some((lead, cause, depth)) = progress.waiting.pop_front() {
            let at = (cause, depth);
            let leads = match &lead {
                Lead::Variable(read, named) => self.variable(scene, read, named, at, true)?,
                Lead::Remembered(read, named) => self.variable(scene, read, named, at, false)?,
                &Lead::Condition { test, skipped } => {
                    let mut leads = Leads::new(scene, None);
                    leads.add_test(test);
                    let test = scene.trail.test(test);
                    if let Some(task) = test.task {
                        self.causes[cause].reason = Reason::Trigger {
                            task: scene.program.tasks[task].name.clone(),
                            has_risen: test.held == Some(true),
                            skipped: skipped.map(|site| scene.line(site)),
                        };
                    } else if let Some(line) = test.context.site.map(|site| scene.line(site)) {
                        // The tree has the test of a WHILE the other way round, as the one that leaves it.
                        let is_while = line
                            .source
                            .get(..6)
                            .is_some_and(|it| it.eq_ignore_ascii_case("WHILE "));
                        self.causes[cause].reason = Reason::Condition {
                            held: test.held.map(|held| held != is_while),
                            skipped: skipped.map(|site| scene.line(site)),
                            line,
                        };
                    }
                    leads
                }
                &Lead::Index(aim) => {
                    let mut leads = Leads::new(scene, None);
                    leads.add_index(aim);
                    if let Some(site) = scene.trail.aims[aim].context.site {
                        self.causes[cause].reason = Reason::OtherElement(scene.line(site));
                    }
                    leads
                }
            };
            self.attach(scene, leads, at, &mut progress);
        }
        Ok(())
    }

    fn attach(&mut self, scene: &Scene, leads: Leads, at: (usize, u32), progress: &mut Progress) {
        let ((cause, depth), deepest) = (at, self.question.depth);
        let most = (deepest as f32 * LEADS_FOR_A_LEVEL).max(8.0) as usize;
        let (mut found, mut also, mut because) = (leads.found, leads.also, Vec::new());
        let is_followed = |operand: &Operand| {
            found.iter().any(|lead| match lead {
                Lead::Variable(_, it) | Lead::Remembered(_, it) => it.operand == *operand,
                Lead::Condition { .. } | Lead::Index(_) => false,
            })
        };
        also.retain(|it| !is_followed(it));
        let mut is_cut = found.len() > most;
        found.truncate(most);
        for lead in found {
            let (key, subject, context) = match &lead {
                Lead::Variable(read, named) | Lead::Remembered(read, named) => {
                    let write = scene.trail.writers(read).0.map(|it| it.context.writes);
                    let is_quality = matches!(read.value, Seen::Quality(_));
                    let key = (
                        Some(read.addresses.start),
                        write.or(is_quality.then_some(u32::MAX)),
                    );
                    (key, Some(named.operand.clone()), read.context)
                }
                Lead::Condition { test, .. } => {
                    ((None, Some(*test)), None, scene.trail.test(*test).context)
                }
                Lead::Index(aim) => {
                    let key = (Some(u32::MAX), Some(*aim as u32));
                    (key, None, scene.trail.aims[*aim].context)
                }
            };
            let is_same = |known: &&usize| self.causes[**known].subject == subject;
            let has_room =
                depth < deepest && self.causes.len() < CAUSES_FOR_A_LEVEL * deepest as usize + most;
            match progress.known.get(&key).filter(is_same) {
                // What led to a statement has mostly led to those before it too.
                Some(_) if matches!(lead, Lead::Condition { skipped: None, .. }) => {}
                Some(&known) => because.push(known),
                None if has_room => {
                    let new = self.add(subject, scene.step(context).time);
                    progress.known.insert(key, new);
                    progress.waiting.push_back((lead, new, depth + 1));
                    because.push(new);
                }
                None => {
                    also.extend(subject);
                    is_cut = true;
                }
            }
        }
        also.truncate(most);
        // What kept it from changing since comes after what set it.
        let cause = &mut self.causes[cause];
        cause.because.splice(0..0, because);
        cause.also.extend(also);
        cause.is_cut |= is_cut;
    }
}

fn not_single(scene: &Scene, variable: &Variable) -> WhyError {
    let mut first = None;
    scene.symbols().walk(variable, &mut |it| {
        if first.is_none() && !it.hidden && scene.symbols().is_leaf(it.ty) {
            first = Some(it.path.clone());
        }
        first.is_none()
    });
    WhyError::NotSingle {
        path: variable.path.clone(),
        example: first.unwrap_or_default(),
    }
}
