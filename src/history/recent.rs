//! All that is in no block yet, with the names and the timeline. The recorder adds to it, readers
//! look at it before they look at the store, and the store's tail is enough to build it again.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::format::{FormatError, Mark, Scale, SeriesId, StoredType, Tail, Tick};
use super::names::Names;
use super::recorder::Ticks;
use super::samples::{BYTES_PER_SAMPLE, Samples, Stretch};
use super::save::{Fresh, Save, Scope, Sealed};
use super::timeline::{MILLISECOND, Timeline};
use crate::image::Value;
use crate::past::{Event, Place, Progress};

/// Roughly what a stretch, an event, or a row or piece of the tail takes beside its contents.
const OVERHEAD: usize = 100;

#[derive(Default)]
pub struct Recent {
    pub timeline: Timeline,
    pub names: Names,
    /// All before it has expired.
    pub horizon: Tick,
    /// Stretches that go on are known to hold until here.
    pub head: Tick,
    /// Those that the store may lack, as the JSON that it will have.
    pub events: VecDeque<(Tick, Arc<str>)>,
    /// That of the latest event, stored or not.
    pub last_event: Tick,
    /// Roughly the bytes that have been added since the last seal.
    pub weight: usize,
    /// Roughly what the tail takes beside that, in the headings of its rows and pieces.
    pub tail_overhead: usize,
    pub sealed_at: Tick,
    /// These two are of the recording that goes on, if one does.
    pub ticks: Option<Ticks>,
    pub progress: Progress,
    lanes: BTreeMap<SeriesId, Lane>,
    /// On their way into blocks.
    sealing: Arc<[Sealed]>,
    saved_to: Tick,
}

#[derive(Default)]
struct Lane {
    stretches: Vec<Stretch>,
    /// The tail has so many stretches whole, and so many samples of the next.
    saved: (usize, usize),
}

impl Lane {
    fn open(&mut self) -> Option<&mut Stretch> {
        self.stretches
            .last_mut()
            .filter(|last| last.until.is_none())
    }

    fn close(&mut self, tick: Tick) -> Option<&Stretch> {
        let open = self.open()?;
        open.until = Some(tick);
        Some(open)
    }
}

impl Recent {
    /// Keeps the sample, unless it says nothing new or is within `deadband` of the last one kept.
    pub fn record(
        &mut self,
        series: SeriesId,
        ty: &Arc<StoredType>,
        deadband: f64,
        (tick, value, mark): (Tick, &Value, Mark),
    ) {
        let lane = self.lanes.entry(series).or_default();
        let raw = StoredType::raw(value);
        self.head = self.head.max(tick + 1);
        match lane.open() {
            Some(open) if Arc::ptr_eq(&open.ty, ty) || open.ty == *ty => {
                let (last, scale): (_, Scale) = (open.samples.len() - 1, ty.scale());
                let is_near = match (open.samples.raw_or_text(last), raw) {
                    (Ok(old), Ok(new)) if old != new => scale.change(old, new).abs() < deadband,
                    (old, new) => old == new,
                };
                if is_near && open.samples.marks[last] == mark {
                    return;
                }
                open.samples.push(tick, raw, mark);
            }
            _ => {
                let mut samples = Samples::default();
                samples.push(tick, raw, mark);
                lane.close(tick);
                lane.stretches.push(Stretch {
                    ty: Arc::clone(ty),
                    samples,
                    is_carried: false,
                    until: None,
                });
                self.weight += OVERHEAD;
            }
        }
        self.weight += BYTES_PER_SAMPLE + raw.err().map_or(0, str::len);
    }

    /// Begins a gap in the series that `ends` picks.
    pub fn close(&mut self, tick: Tick, ends: impl Fn(SeriesId) -> bool) {
        for (_, lane) in self.lanes.iter_mut().filter(|(series, _)| ends(**series)) {
            lane.close(tick);
        }
    }

    pub fn close_one(&mut self, series: SeriesId, tick: Tick) {
        self.lanes.entry(series).or_default().close(tick);
    }

    /// Where a span would start that follows all so far.
    pub fn next_start(&self) -> Tick {
        (self.head.max(self.last_event).div_euclid(MILLISECOND) + 1) * MILLISECOND
    }

    /// Starts each series afresh at `tick`, where a span begins.
    pub fn restart_at(&mut self, tick: Tick) {
        for lane in self.lanes.values_mut() {
            let sequel = lane.close(self.head).map(|last| last.sequel(tick, false));
            lane.stretches.extend(sequel);
            self.weight += OVERHEAD;
        }
        self.head = tick + 1;
    }

    pub fn note(&mut self, tick: Tick, event: Event) {
        self.last_event = tick.max(self.last_event + 1);
        let json = serde_json::to_string(&event).expect("an event is plain values under names");
        self.weight += OVERHEAD + json.len();
        self.events.push_back((self.last_event, json.into()));
    }

    /// Oldest first. The store may have the first few too.
    pub fn stretches(&self, series: SeriesId) -> impl Iterator<Item = &Stretch> {
        let first = self
            .sealing
            .partition_point(|sealed| sealed.series < series);
        let sealing = self.sealing[first..].iter();
        let sealing = sealing.take_while(move |sealed| sealed.series == series);
        let lane = self.lanes.get(&series).into_iter();
        (sealing.map(|sealed| &sealed.stretch)).chain(lane.flat_map(|lane| &lane.stretches))
    }

    /// It must be stored, and `saved` be called, before the next is taken.
    pub fn take_save(&mut self, scope: Scope) -> Save {
        let (seals, is_whole) = (scope != Scope::News, scope == Scope::All);
        if seals {
            self.seal();
        }
        // A row of the tail is known by its first tick.
        self.head = self.head.max(self.saved_to + 1);
        let from = std::mem::replace(&mut self.saved_to, self.head);
        let mut fresh = Vec::new();
        for (&series, lane) in &mut self.lanes {
            for stretch in &lane.stretches[lane.saved.0..] {
                let (first, count) = (lane.saved.1, stretch.samples.len());
                lane.saved = match stretch.until {
                    Some(_) => (lane.saved.0 + 1, 0),
                    None => (lane.saved.0, count),
                };
                if first < count || stretch.until.is_some() {
                    fresh.push(Fresh {
                        series,
                        path: (first == 0).then(|| self.names.path(series).into()),
                        stretch: Stretch {
                            ty: Arc::clone(&stretch.ty),
                            samples: stretch.samples.slice(first..count),
                            ..*stretch
                        },
                    });
                }
            }
        }
        if !seals {
            self.tail_overhead += OVERHEAD * (1 + fresh.len());
        }
        Save {
            sealed: seals.then(|| Arc::clone(&self.sealing)),
            fresh,
            ticks: from..self.head,
            horizon: self.horizon,
            placing: self.timeline.placing(self.head),
            spans: self.timeline.take_unsaved(is_whole),
            names: self.names.take_unsaved(is_whole),
            events: self.events.iter().cloned().collect(),
        }
    }

    fn seal(&mut self) {
        let mut sealing = Vec::new();
        for (&series, lane) in &mut self.lanes {
            let sequel = (lane.close(self.head)).map(|last| last.sequel(self.head, true));
            let stretches = std::mem::replace(&mut lane.stretches, Vec::from_iter(sequel));
            lane.saved = (0, 0);
            sealing.extend(stretches.into_iter().map(|stretch| Sealed {
                series,
                path: self.names.path(series).into(),
                placing: self.timeline.placing(stretch.from()),
                stretch,
            }));
        }
        self.sealing = sealing.into();
        (self.weight, self.tail_overhead) = (0, 0);
        (self.sealed_at, self.saved_to) = (self.head, self.head);
    }

    /// The store has the save with so many events, and nothing from before `horizon`.
    pub fn saved(&mut self, events: usize, horizon: Tick) {
        self.sealing = Arc::default();
        self.events.drain(..events);
        self.progress.stored_to = Place(self.saved_to);
        self.horizon = self.horizon.max(horizon);
        self.timeline.forget_before(self.horizon);
    }

    /// Takes in a row of the tail. Where one is missing, nothing is known to have gone on.
    pub fn replay(&mut self, tail: Tail) -> Result<(), FormatError> {
        if tail.from != self.head {
            self.close(self.head, |_| true);
        }
        let unpacked = tail.pieces.iter().map(|piece| piece.samples.unpack());
        let unpacked: Vec<_> = unpacked.collect::<Result<_, _>>()?;
        for (piece, samples) in tail.pieces.into_iter().zip(unpacked) {
            let lane = self.lanes.entry(piece.series).or_default();
            if let Some(start) = &piece.start {
                self.names.learn(piece.series, &start.path, false);
            }
            match (lane.open(), samples.ticks.first()) {
                (Some(open), _) if piece.start.is_none() => {
                    open.samples.extend_from(&samples, 0..samples.len());
                    Arc::make_mut(&mut open.ty).widen(piece.ty);
                }
                (_, Some(&first)) => {
                    lane.close(first);
                    lane.stretches.push(Stretch {
                        ty: Arc::new(piece.ty),
                        samples,
                        is_carried: piece.start.is_some_and(|start| start.is_carried),
                        until: None,
                    });
                }
                (_, None) => {}
            }
            if let Some(end) = piece.end {
                lane.close(end);
            }
        }
        (self.head, self.horizon) = (tail.until, tail.horizon);
        Ok(())
    }
}
