//! The worker's main loop. It ends when the server's pipe closes.

use std::collections::{HashMap, VecDeque};
use std::io::{self, BufRead, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};

use std::time::Duration;

use budget::{Budget, Limits};
use sema::{Model, Program, Workspace};

use super::errand::Errand;
use super::run::{Run, Shared};
use super::subject::Subject;
use super::sweep::sweep;
use super::{Chore, Done, Event, Order, Reply, Task};
use crate::{Disk, Tuning};

struct Process {
    shared: Arc<Shared>,
    events: Sender<Event>,
    workspace: Workspace,
    subjects: HashMap<PathBuf, Subject>,
    /// Each with the task that it is for.
    chores: HashMap<PathBuf, (Task, Errand<Done>)>,
    /// Checks that were told to stop, each with the number to acknowledge if an order asked for it.
    stopping: Vec<(Run, Option<u64>)>,
}

/// Serves a language server on standard input and output. Needs a large stack.
pub fn work() -> io::Result<()> {
    // The editor's requests come first. A refusal only costs some latency.
    #[cfg(unix)]
    let _ = rustix::process::nice(10);
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report_panic(panic);
        if std::thread::current().name() != Some(verify::ENGINE_THREAD) {
            std::process::exit(101);
        }
    }));
    let (events, queue) = channel();
    let orders = events.clone();
    std::thread::Builder::new().spawn(move || {
        let lines =
            io::stdin().lock().lines().map_while(|line| serde_json::from_str(&line.ok()?).ok());
        for order in lines {
            if orders.send(Event::Order(order)).is_err() {
                break;
            }
        }
        std::process::exit(0)
    })?;
    let mut process = Process {
        shared: Arc::default(),
        events,
        workspace: Workspace::default(),
        subjects: HashMap::new(),
        chores: HashMap::new(),
        stopping: Vec::new(),
    };
    while let Ok(first) = queue.recv() {
        let mut orders = VecDeque::new();
        let mut is_crowded = false;
        for event in std::iter::once(first).chain(queue.try_iter()) {
            match event {
                Event::Order(order) => orders.push_back(order),
                Event::Crowded => is_crowded = true,
                Event::News => {}
            }
        }
        process.obey(orders)?;
        if is_crowded && process.has_one_job() {
            reply(0, Reply::Retired);
            break;
        }
        process.report();
    }
    Ok(())
}

impl Order {
    fn root(&self) -> &PathBuf {
        match self {
            Order::Take(task) | Order::Do(_, task) => &task.root,
            Order::Stop(root, _) => root,
        }
    }
}

fn reply(number: u64, reply: Reply) {
    if let Ok(line) = serde_json::to_string(&(number, reply)) {
        // A closed pipe means that the server has gone, and then the input ends too.
        _ = writeln!(io::stdout().lock(), "{line}");
    }
}

impl Process {
    /// Whether a new process would lose no work but that of one check.
    fn has_one_job(&self) -> bool {
        let checks = self.subjects.values().filter(|subject| subject.run.is_some());
        self.chores.is_empty() && checks.count() == 1
    }

    fn obey(&mut self, mut orders: VecDeque<Order>) -> io::Result<()> {
        while let Some(order) = orders.pop_front() {
            match order {
                Order::Stop(root, number) => self.stop(&root, number),
                Order::Do(chore, task) => self.begin(chore, *task)?,
                // A text that has a successor already is not worth a look, but its wish for a check stands.
                Order::Take(task) => {
                    match orders.iter_mut().find(|later| later.root() == &task.root) {
                        Some(Order::Take(later)) if later.sources == task.sources => {
                            later.check = later.check.take().or(task.check)
                        }
                        Some(Order::Take(_)) if task.check.is_none() => {}
                        _ => self.take(*task)?,
                    }
                }
            }
        }
        Ok(())
    }

    fn stop(&mut self, root: &PathBuf, number: u64) {
        self.chores.remove(root);
        match self.subjects.remove(root).and_then(|subject| subject.run) {
            Some(run) => self.stopping.push((run.cancelled(), Some(number))),
            None => reply(number, Reply::Stopped),
        }
    }

    fn program(&mut self, task: &Task) -> Program {
        let disk = Disk { overlay: task.sources.iter().cloned().collect(), ..Disk::default() };
        for path in self.workspace.changed(&disk).iter() {
            self.workspace.forget(path);
        }
        self.workspace.program(&task.root, &disk)
    }

    fn build(&mut self, task: &Task) -> Model {
        let program = self.program(task);
        program.build(&task.settings.parameters(&program))
    }

    fn begin(&mut self, chore: Chore, task: Task) -> io::Result<()> {
        let model = self.build(&task);
        let settings = task.settings.clone();
        let Some(net) = model.net.clone() else { return Ok(()) };
        let limits = settings.limits();
        // Tuning has the time limit for each attempt, and a sweep has both limits for each run.
        let limits = match chore {
            Chore::Tune => Limits { time: Duration::MAX, ..limits },
            Chore::Sweep(..) => Limits { time: Duration::MAX, memory: usize::MAX, ..limits },
            Chore::Analyze(_) => limits,
        };
        let program = self.program(&task);
        let number = task.number;
        let job = move |budget: &Budget| match chore {
            Chore::Tune => {
                let attempt = |limits: Limits| budget.slice(limits.time);
                Done::Tuning(Tuning::find(&model, net, &settings, &attempt))
            }
            Chore::Analyze(markup) => {
                let analysis = verify::analyze(&net, settings.options(), budget);
                Done::Survey(ide::survey(&model, &net, &analysis, markup))
            }
            Chore::Sweep(plan, markup) => {
                let tell = |stage| reply(number, Reply::Stage(stage));
                sweep(&program, &settings, &plan, markup, budget, &tell)
            }
        };
        let errand = Errand::start(limits, self.events.clone(), job)?;
        self.chores.insert(task.root.clone(), (task, errand));
        Ok(())
    }

    fn take(&mut self, task: Task) -> io::Result<()> {
        self.chores.retain(|root, (own, _)| *root != task.root || own.sources == task.sources);
        let mut running = self.subjects.remove(&task.root).and_then(|subject| subject.run);
        if let Some(mut subject) =
            Subject::new(task.number, self.build(&task), task.settings, task.role)
        {
            subject.run = running.take_if(|run| subject.meaning.has_net_of(&run.meaning));
            if let Some(check) = task.check {
                let shared = self.shared.clone();
                let events = self.events.clone();
                subject.check(&check, &shared, events)?;
            }
            self.subjects.insert(task.root, subject);
        }
        if let Some(run) = running {
            self.stopping.push((run.cancelled(), None));
        }
        Ok(())
    }

    fn report(&mut self) {
        for (_, number) in self.stopping.extract_if(.., |(run, _)| run.has_ended()) {
            if let Some(number) = number {
                reply(number, Reply::Stopped);
            }
        }
        self.chores.retain(|_, (task, errand)| {
            let Some(done) = errand.take() else { return true };
            reply(task.number, Reply::Done(done));
            false
        });
        for subject in self.subjects.values_mut() {
            if let Some(update) = subject.update(&self.shared, &self.events) {
                reply(subject.number, Reply::Update(Box::new(update)));
            }
            if let Some(headway) = subject.headway() {
                reply(subject.number, Reply::Headway(headway));
            }
        }
    }
}
