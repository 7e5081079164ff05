//! Work that blocks, done apart from the async threads. tokio's `spawn_blocking` is compiled anew
//! for each caller, at about 7 KB, so all go through one call of it.

use std::any::Any;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::task::{JoinError, JoinHandle};

type Outcome = Box<dyn Any + Send>;

/// As with tokio's handle, the work goes on if this is dropped.
pub struct Blocking<T>(JoinHandle<Outcome>, PhantomData<fn() -> T>);

pub fn spawn_blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Blocking<T> {
    Blocking(spawn(Box::new(|| Box::new(work()))), PhantomData)
}

#[inline(never)]
fn spawn(work: Box<dyn FnOnce() -> Outcome + Send>) -> JoinHandle<Outcome> {
    tokio::task::spawn_blocking(work)
}

impl<T> Blocking<T> {
    pub fn is_finished(&self) -> bool {
        self.0.is_finished()
    }
}

impl<T: 'static> Future for Blocking<T> {
    type Output = Result<T, JoinError>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let unbox = |outcome: Outcome| *outcome.downcast().expect("the work gives a `T`");
        Pin::new(&mut self.0).poll(context).map_ok(unbox)
    }
}
