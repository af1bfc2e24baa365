//! Takes markings, maxima and counts, once a pump has shown that the net is infinite.

use std::sync::mpsc::channel;

use budget::{Budget, Stop};

use super::Tree;
use super::pursuit::run_backwards;
use crate::engines::agenda::{Board, Goal, Setback};
use crate::engines::job::{HANDICAP, Job, Work};
use crate::engines::situation::{Situation, Subject};
use crate::engines::{Declaration, Engine};

const REPORTED_AS: &str = "coverability";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Coverability,
    name: "coverability",
    reported_as: REPORTED_AS,
    summary: "Coverability, forwards and backwards, for bounds and invariants on infinite nets",
    jobs,
};

/// Reads of a slot after which a tree without any ω is given up, since other engines list markings better.
const PATIENCE: usize = 100_000_000;

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let Situation { subject, is_alone, is_infinite, .. } = *situation;
    // A pump may lie deeper than the first look went.
    let may_be_infinite = situation.is_new() && !subject.is_wide();
    let goes_forwards =
        is_alone || is_infinite || (may_be_infinite && situation.has(Goal::is_numeric));
    let goes_backwards = (is_alone || may_be_infinite) && situation.has(Goal::is_about_a_marking);
    let needs_a_pump = !is_alone && !is_infinite;
    let share = if is_infinite { 6.0 } else { 0.5 };
    let mut jobs = Vec::new();
    // Where both need a pump, the backward search has the greater share, and looks for both.
    let (handover, waiting) = channel::<Work>();
    if goes_forwards && goes_backwards && needs_a_pump {
        jobs.push(Job::awaiting(REPORTED_AS, share, waiting));
    } else if goes_forwards {
        let job = Job::new(REPORTED_AS, share, move |budget, board| {
            let tree = first_tree(subject, !is_alone, budget)?;
            if is_alone || tree.is_worth_growing() {
                forwards(subject, tree, budget, board)?;
            }
            Ok(())
        });
        jobs.push(if is_infinite { job } else { job.after(HANDICAP) });
    }
    if goes_backwards {
        let job = Job::new(REPORTED_AS, 3.0, move |budget, board| {
            if needs_a_pump {
                let tree = first_tree(subject, true, budget)?;
                let has_a_pump = tree.is_infinite;
                if tree.is_worth_growing() {
                    _ = handover.send(Box::new(move |budget, board| {
                        forwards(subject, tree, budget, board)
                    }));
                }
                if !has_a_pump {
                    return Ok(());
                }
            }
            Ok(run_backwards(&mut subject.stepper(budget)?, is_alone, board)?)
        });
        jobs.push(job.after(2 * HANDICAP));
    }
    jobs
}

fn first_tree(subject: Subject, looks_for_a_pump: bool, budget: &Budget) -> Result<Tree, Stop> {
    let mut tree = Tree::new(subject.stepper(budget)?)?;
    if looks_for_a_pump {
        tree.finds_a_pump(PATIENCE)?;
    }
    Ok(tree)
}

fn forwards(
    subject: Subject,
    mut tree: Tree,
    budget: &Budget,
    board: &Board,
) -> Result<(), Setback> {
    tree.stepper.interpreter.budget = budget.clone();
    let scout = Tree::new(subject.stepper(budget)?)?;
    Ok(tree.run(scout, board)?)
}
