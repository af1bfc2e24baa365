//! The worker's own end: runs each task on a thread, and ends when the server's pipe closes.

use std::io::{self, BufRead, Write};
use std::thread::JoinHandle;

use budget::{Budget, Limits};
use ide::Report;
use verify::{Checker, News, Options};

use super::{Order, Reply, Task};
use crate::Disk;

/// Serves a language server on standard input and output.
pub fn work() -> io::Result<()> {
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report_panic(panic);
        std::process::exit(101);
    }));
    let mut running: Vec<(u64, Budget, JoinHandle<()>)> = Vec::new();
    for line in io::stdin().lock().lines() {
        running.retain(|(.., thread)| !thread.is_finished());
        match serde_json::from_str(&line?)? {
            Order::Stop(task) => running
                .iter()
                .filter(|(number, ..)| *number == task)
                .for_each(|(_, budget, _)| budget.cancel()),
            Order::Check(task) => {
                let (number, budget) = (task.number, Budget::new(Limits::default()));
                let thread = std::thread::Builder::new().stack_size(net::Evaluator::STACK_BYTES);
                running.push((number, budget.clone(), thread.spawn(move || check(task, &budget))?));
            }
        }
    }
    Ok(())
}

fn reply(task: u64, reply: Reply) {
    if let Ok(line) = serde_json::to_string(&(task, reply)) {
        // A closed pipe means that the server has gone, and then the input ends too.
        _ = writeln!(io::stdout().lock(), "{line}");
    }
}

fn check(Task { number, root, sources }: Task, budget: &Budget) {
    let disk = Disk { overlay: sources.into_iter().collect() };
    let model = sema::Workspace::default().program(&root, &disk).build(&sema::Parameters::new());
    if let Some(net) = &model.net {
        let properties = ide::properties(net);
        Checker::new(net.clone()).check(&properties, Options::default(), budget, &mut |news| {
            let report = match news {
                News::Property(at, outcome) => {
                    Some(Report::of_property(&model, net, &properties[at], outcome))
                }
                News::ModelErrors(errors) => Report::of_model_errors(&model, net, errors),
                News::Vacuous(at, premise) => {
                    return reply(
                        number,
                        Reply::Vacuous(properties[at].name.clone(), ide::Spot::of(&model, premise)),
                    );
                }
                News::Census(_) | News::Progress(_) => None,
            };
            report.into_iter().for_each(|report| reply(number, Reply::Report(Box::new(report))));
        });
    }
    reply(number, Reply::Done);
}
