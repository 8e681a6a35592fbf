//! Constructors and destructors that let other code run, which uses the unfinished object.

use super::Classes;
use super::declarations::Interruption;
use super::uses::View;
use crate::Feature::{self, Core, Exceptions, Fibers, Heap, Threads};
use crate::writer::fill;

const FIBER: &str = "top static ucontext_t outer@, inner@; alignas(16) static char stack@[1 << 18];
    getcontext(&inner@); inner@.uc_stack.ss_sp = stack@; inner@.uc_stack.ss_size = sizeof stack@; inner@.uc_link = &outer@;
    makecontext(&inner@, +[] { $make }, 0); swapcontext(&outer@, &inner@);
    $look";
const THREADS: &str = "top static sem_t ready@, done@;
    sem_init(&ready@, 0, 0); sem_init(&done@, 0, 0); pthread_t looker@, maker@;
    pthread_create(&looker@, nullptr, [](void *) -> void * { sem_wait(&ready@); $look sem_post(&done@); return nullptr; }, nullptr);";

/// Three templates: the statement that interrupts, and two parts of the code that runs `$make`.
/// While that is interrupted, `$look` runs.
const WAYS: &[(Feature, [&str; 3])] = &[
    (Core, ["visit@();", "top static void (*visit@)();\nvisit@ = [] { $look };", "{ $make }"]),
    (Fibers, ["raise(SIGUSR1);", "signal(SIGUSR1, [](int) { $look });", "{ $make }"]),
    (Fibers, ["swapcontext(&inner@, &outer@);", FIBER, "swapcontext(&outer@, &inner@);"]),
    (Fibers, ["for (;;) swapcontext(&inner@, &outer@);", FIBER, ""]),
    (Threads, ["sem_post(&ready@); sem_wait(&done@);", THREADS, "{ $make } pthread_join(looker@, nullptr);"]),
    (Threads, ["sem_post(&ready@); for (;;) pause();", THREADS,
        "pthread_create(&maker@, nullptr, [](void *) -> void * { $make return nullptr; }, nullptr);
        pthread_detach(maker@); pthread_join(looker@, nullptr);"]),
];

/// A destructor must not do this.
const THROWING: [&str; 3] = [
    "visit@(); throw 1;",
    "top static void (*visit@)();\nvisit@ = [] { $look };",
    "try { $make } catch (int) {}",
];

impl Classes<'_> {
    pub(super) fn interrupt(&mut self) -> Option<()> {
        let is_destructor = self.out.draw.one_in("in destructor", 3);
        let throwing = (!is_destructor).then_some((Exceptions, THROWING));
        let way = self.out.draw.option("interruption", WAYS.iter().copied().chain(throwing))?;
        let [pause, start, finish] = self.out.instantiate(way, &[]);
        let seen = self.out.expression("top static void *seen@;\nseen@", &[]);
        let statement = format!("{seen} = this; {}", pause.concat());
        let place =
            if is_destructor { Interruption::InDestructor } else { Interruption::InConstructor };
        let interrupted = self.declare(None, Some(place(&statement)))?;
        let is_base = self.out.draw.one_in("as base", 2);
        let made = if is_base { self.declare(Some(interrupted), None)? } else { interrupted };

        let make = self
            .out
            .draw
            .option("made", [(Core, "$T made$init;"), (Heap, "delete new $T$init;")])?;
        let init = self.fresh_initialiser(made);
        let make = fill(make, &[("T", &self.hierarchy[made].name), ("init", &init)]);
        let look = self.captured(|this| {
            let name = format!("{} *", this.hierarchy[interrupted].name);
            let pointer = this.out.variable(&name, &format!("({name}){seen}"));
            this.exercise(View::of_complete(pointer, interrupted))
        })?;
        let lines = start.iter().chain(&finish);
        self.out.body.extend(lines.map(|line| fill(line, &[("make", &make), ("look", &look)])));
        Some(())
    }
}
