//! What one cause rests on. It looks through what has no name or no line of the user's: the
//! compiler's temporaries, and the insides of a library block, of which the pins remain.

use std::collections::{HashSet, VecDeque};
use std::ops::Range;

use super::answer::Operand;
use super::names::Named;
use super::scene::{Origin, Scene};
use super::trail::{Context, Read, Seen, Source, Weight, Write, overlap};
use crate::image::{FIRST_ADDRESS, Kind, Section, SystemValue, Variable};
use crate::st::ir::SiteId;

const MOST_GUARDS: usize = 12;
/// Writes to one variable that did not take place.
const MOST_MISSED: usize = 6;
/// Of a library block's own variables, those whose past is followed.
const MOST_REMEMBERED: usize = 2;
const MOST_VISITS: usize = 1000;
/// Values of `whyIdle` that blame nothing.
const IDLE_AS_PLANNED: [&str; 3] = ["NotIdle", "NoDemand", "NotDue"];
/// The outputs that are off when a block is idle, so that `whyIdle` is their whole reason.
const AT_WORK: [&str; 7] = [
    "valve", "watering", "running", "ready", "start", "demand", "master",
];

pub enum Lead {
    Variable(Read, Named),
    /// One inside a block, of which all is told but when it last changed.
    Remembered(Read, Named),
    Condition {
        test: u32,
        skipped: Option<SiteId>,
    },
    /// One of the trail's aims, which has gone to another element.
    Index(usize),
}

/// How far an operand is followed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    /// It stands in the user's code, so it is shown if it has a name.
    Shown,
    /// Through the library's code, to its pins.
    ToPins,
    /// Only if it is a pin itself. In a block, one sufficient cause is enough.
    IfPin,
    /// Along a reason for being idle, to the one condition that chose it.
    ToChoice,
}

pub struct Leads<'a> {
    scene: &'a Scene,
    subject: Option<Range<u32>>,
    /// An array of blocks, and the element that the subject lies in. The others are left out.
    among: Option<(Range<u32>, Range<u32>)>,
    waiting: VecDeque<(Read, Reach)>,
    visited: HashSet<(u32, Option<u32>)>,
    /// The block has itself said what holds it back, so its own past would add nothing.
    has_blamed: bool,
    is_answered: bool,
    /// A loop's counter is followed to what set its reach.
    follows_loops: bool,
    pub found: Vec<Lead>,
    pub also: Vec<Operand>,
}

impl<'a> Leads<'a> {
    pub fn new(scene: &'a Scene, subject: Option<&Read>) -> Self {
        Self {
            scene,
            subject: subject.map(|read| read.addresses.clone()),
            among: None,
            waiting: VecDeque::new(),
            visited: HashSet::new(),
            has_blamed: false,
            is_answered: false,
            follows_loops: false,
            found: Vec::new(),
            also: Vec::new(),
        }
    }

    /// Gives the type of the innermost block that the subject lies in.
    pub fn add_block(&mut self, subject: &Variable, read: &Read) -> Option<String> {
        let (scene, blocks) = (self.scene, self.scene.blocks_around(subject));
        let is_array = |it: &Variable| matches!(scene.symbols().kind(it), Kind::Array { .. });
        let element = blocks.iter().rfind(|(_, holder)| is_array(holder));
        self.among = element.map(|(own, all)| (all.addresses(), own.addresses()));
        let (block, _) = blocks.last()?;
        if let Some(reason) = scene.output(block, "whyIdle", read)
            && let Some(Named { operand, .. }) = scene.name(&reason)
        {
            if !IDLE_AS_PLANNED.contains(&operand.literal.as_str()) {
                self.waiting.push_back((reason, Reach::ToChoice));
                self.follow();
                self.has_blamed = !self.found.is_empty();
                let name = subject.path.rsplit('.').next().unwrap_or_default();
                let is_off = matches!(read.value, Seen::Number(_, 0)) && AT_WORK.contains(&name);
                self.is_answered = self.has_blamed && is_off;
            }
            self.also.insert(0, operand);
        }
        Some(scene.symbols().ty(block.ty).name.clone())
    }

    pub fn add_write(&mut self, write: &Write, read: &Read) {
        if !self.is_answered {
            self.take_write(write, read, Reach::ToPins);
            self.follow();
        }
    }

    pub fn add_test(&mut self, test: u32) {
        let trail = &self.scene.trail;
        self.take_operands(&trail.reads[trail.test(test).reads.clone()], Reach::Shown);
        self.follow();
    }

    pub fn add_index(&mut self, aim: usize) {
        self.follows_loops = true;
        self.take_operands(&self.scene.trail.aims[aim].reads, Reach::Shown);
        self.follow();
    }

    /// For an element that no statement has come to.
    pub fn add_aimed_past(&mut self, read: &Read) {
        let trail = &self.scene.trail;
        for aim in trail.aimed_past(read) {
            self.found.push(Lead::Index(aim));
            for test in trail.bars(trail.aims[aim].context, read) {
                self.take_test(test, Some(trail.aims[aim].context), None);
            }
        }
    }

    /// If the subject is the output of a timer that is timing, this mentions how far it has got, and
    /// gives its type.
    pub fn add_timer(&mut self, subject: &Variable, read: &Read) -> Option<String> {
        let scene = self.scene;
        let (block, _) = scene.blocks_around(subject).pop()?;
        let elapsed = scene.output(&block, "ET", read)?;
        let is_at_rest = matches!(elapsed.value, Seen::Number(_, 0))
            || elapsed.value.is(&scene.output(&block, "PT", read)?.value);
        if is_at_rest || !subject.path.ends_with(".Q") {
            return None;
        }
        self.mention(scene.name(&elapsed));
        Some(scene.symbols().ty(block.ty).name.clone())
    }

    pub fn add_missed(&mut self, missed: &[&Write], read: &Read) {
        self.take_missed(missed, read);
        self.follow();
    }

    fn follow(&mut self) {
        while let Some((read, reach)) = self.waiting.pop_front()
            && self.visited.len() < MOST_VISITS
        {
            self.take_read(read, reach);
        }
    }

    fn take_operands(&mut self, reads: &[Read], reach: Reach) {
        for read in reads {
            let reach = match (read.weight, reach) {
                (Weight::Idle, Reach::Shown) => {
                    self.mention(self.scene.name(read));
                    continue;
                }
                (Weight::Idle, _) => continue,
                (Weight::Decides, _) | (_, Reach::Shown) => reach,
                (Weight::DecidesToo, _) => Reach::IfPin,
            };
            self.waiting.push_back((read.clone(), reach));
        }
    }

    fn take_write(&mut self, write: &Write, read: &Read, reach: Reach) {
        let trail = &self.scene.trail;
        let reach = match (write.context.site, reach) {
            (Some(_), _) => Reach::Shown,
            (None, Reach::ToChoice) => Reach::ToChoice,
            (None, _) => Reach::ToPins,
        };
        self.take_operands(trail.operands(write), reach);
        if let Source::Copy(from, _) = write.from {
            let start = from + read.addresses.start.saturating_sub(write.addresses.start);
            let original = Read {
                addresses: start..start + read.addresses.len() as u32,
                context: write.context,
                ..read.clone()
            };
            self.waiting.push_back((original, reach));
        }
        for (n, id) in trail.guards(write).take(MOST_GUARDS).enumerate() {
            let test = trail.test(id);
            // What led to the call has led to whatever reads the call's own variable, too.
            if !self.scene.is_state(&write.addresses) && test.context.call != write.context.call {
                break;
            }
            let reach = match (reach, test.held) {
                // The reason was chosen elsewhere, and is only handed on here.
                (Reach::ToChoice, _) if !trail.operands(write).is_empty() => None,
                (Reach::ToChoice, held) if n > 0 || held == Some(false) => None,
                (_, Some(false)) if n > 0 => Some(Reach::IfPin),
                _ => Some(Reach::ToPins),
            };
            // Of a CASE, the branch that it chose says more than one of the others.
            let skipped = test.held.and_then(|_| trail.barred_by(id, &read.addresses));
            self.take_test(id, skipped.map(|it| it.context), reach);
        }
    }

    fn take_missed(&mut self, missed: &[&Write], read: &Read) {
        let trail = &self.scene.trail;
        let run = |write: &Write| trail.call(write.context).run;
        let is_stale = |old: &Write| {
            let mut later = missed.iter().filter(|new| run(new) > run(old));
            later.any(|new| new.context.site == old.context.site)
        };
        for write in missed.iter().filter(|it| !is_stale(it)).take(MOST_MISSED) {
            for test in trail.bars(write.context, read) {
                self.take_test(test, Some(write.context), Some(Reach::ToPins));
            }
        }
    }

    /// `reach` is for the operands of one in the library.
    fn take_test(&mut self, id: u32, skipped: Option<Context>, reach: Option<Reach>) {
        let (trail, test) = (&self.scene.trail, self.scene.trail.test(id));
        let is_it = |lead: &Lead| matches!(lead, Lead::Condition { test, .. } if *test == id);
        match (test.context.site.is_some() || test.task.is_some(), reach) {
            (true, _) if test.reads.is_empty() && skipped.is_none() => {}
            (true, _) if !self.found.iter().any(is_it) => {
                let skipped = skipped.and_then(|context| trail.users_site(context));
                self.found.push(Lead::Condition { test: id, skipped });
            }
            (false, Some(reach)) => self.take_operands(&trail.reads[test.reads.clone()], reach),
            _ => {}
        }
    }

    fn take_read(&mut self, read: Read, reach: Reach) {
        let scene = self.scene;
        if let Seen::Quality(_) = read.value {
            return self.lead_to(scene.name(&read), read);
        }
        if (self.among.as_ref()).is_some_and(|(all, own)| {
            reach != Reach::Shown && overlap(all, &read.addresses) && !overlap(own, &read.addresses)
        }) {
            return;
        }
        // The list by which charts share BOOLs has no path, and would lead to every other chart.
        if read.context.site.is_none()
            && read.addresses.start >= FIRST_ADDRESS
            && scene.is_state(&read.addresses)
            && scene.symbols().covering(read.addresses.start).is_empty()
        {
            return;
        }
        let (origin, missed) = scene.origin(&read);
        let write = match origin {
            Origin::Program(write) => Some(write),
            _ => None,
        };
        let is_users = write.is_some_and(|it| it.context.site.is_some());
        let key = (read.addresses.start, write.map(|it| it.context.writes));
        if (reach == Reach::IfPin && write.is_some() && !is_users) || !self.visited.insert(key) {
            return;
        }
        // As `any := any OR wants[i]` does in a loop.
        let builds_on_itself = self.subject.as_ref() == Some(&read.addresses)
            && write.is_some_and(|it| it.context.site == read.context.site);
        let is_looked_through = builds_on_itself || (reach != Reach::Shown && !is_users);
        let named = (write.is_none() || !is_looked_through).then(|| scene.name(&read));

        match (origin, named.flatten()) {
            (Origin::Program(write), named) if let Source::Counting(id) = write.from => {
                self.mention(named);
                if self.follows_loops {
                    self.take_loop(id);
                }
            }
            (Origin::Program(write), None) => {
                self.take_write(write, &read, reach);
                self.take_missed(&missed, &read);
            }
            (_, named) if reach == Reach::Shown => self.lead_to(named, read),
            (Origin::Program(write), named) => {
                let is_constant = matches!(&write.from, Source::Reads(reads) if reads.is_empty());
                match is_constant && write.guard.is_none() && missed.is_empty() {
                    true => self.mention(named),
                    false => self.lead_to(named, read),
                }
            }
            (Origin::System, _) if !is_telling(&read) => {}
            (Origin::Earlier, Some(named)) => self.take_remembered(read, named, &missed, reach),
            (_, named) => self.lead_to(named, read),
        }
    }

    fn take_loop(&mut self, id: usize) {
        let trail = &self.scene.trail;
        let counted = &trail.loops[id];
        self.take_operands(&trail.reads[counted.bounds.clone()], Reach::Shown);
        if let Some(test) = counted.left_after {
            self.take_test(test, None, None);
        }
    }

    /// A setting of a block, or something that it remembers.
    fn take_remembered(&mut self, read: Read, named: Named, missed: &[&Write], reach: Reach) {
        let scene = self.scene;
        let Some(variable) = &named.variable else {
            return;
        };
        let before = variable.bytes(&scene.run(read.context).before);
        let is_initial = before == variable.bytes(&scene.program.catalog.initial);
        let is_private = variable.path.contains(".__");
        let is_setting = variable.section == Section::Input && !is_private;
        let is_remembered = |lead: &&Lead| matches!(lead, Lead::Remembered(_, Named { variable: Some(it), .. }) if it.section != Section::Input);
        let is_worth_following = match is_setting {
            true => !is_initial,
            false if reach == Reach::IfPin => return,
            false => {
                !is_private
                    && !self.has_blamed
                    && (!is_initial || variable.section == Section::Output)
                    && self.subject.as_ref() != Some(&read.addresses)
                    && (scene.is_bool(variable) || !scene.trail.feeds_itself(&read))
                    && self.found.iter().filter(is_remembered).count() < MOST_REMEMBERED
            }
        };
        if is_initial || !is_worth_following {
            self.take_missed(missed, &read);
        }
        if is_worth_following && !self.has(&read) {
            self.found.push(Lead::Remembered(read, named));
        } else if is_setting && is_initial {
            self.mention(Some(named));
        }
    }

    fn has(&self, read: &Read) -> bool {
        self.found.iter().any(|lead| match lead {
            Lead::Variable(known, _) | Lead::Remembered(known, _) => {
                known.addresses == read.addresses && known.value.is(&read.value)
            }
            Lead::Condition { .. } | Lead::Index(_) => false,
        })
    }

    fn lead_to(&mut self, named: Option<Named>, read: Read) {
        if let Some(named) = named.filter(|_| !self.has(&read)) {
            self.found.push(Lead::Variable(read, named));
        }
    }

    fn mention(&mut self, named: Option<Named>) {
        let operand = named.map(|named| named.operand);
        let is_new = |new: &Operand| self.also.iter().all(|it| it.path != new.path);
        let operand = operand.filter(is_new);
        self.also.extend(operand);
    }
}

/// Nearly every block reads the clock. What tells a reader something is the time of day, and the
/// rare scans in which that is not known or the program has just begun.
fn is_telling(read: &Read) -> bool {
    let is = |value: SystemValue| read.addresses.start == value.address();
    let is_zero = matches!(read.value, Seen::Number(_, 0));
    is(SystemValue::Utc)
        || (is(SystemValue::WallTimeValid) && is_zero)
        || (is(SystemValue::FirstScan) && !is_zero)
}
