//! The token game at a prompt.

use std::io::{BufRead, IsTerminal, Write};
use std::time::{Duration, Instant};

use ide::{Game, Markup, Pick, Turn};
use net::Firing;

use crate::human;
use crate::options::Input;
use crate::session::Loaded;

const HELP: &str = "Type a number or a transition's name to fire it, Enter to fire any, `back`, `reset`, `= EXPRESSION` or `quit`.";
const START_HELP: &str = "There are several initial markings: `start` lists the choices, and `start NAME = VALUE` makes one.";
const MOST_LISTED: usize = 40;
const PATIENCE: Duration = Duration::from_secs(10);

fn say(text: &str) {
    human::print(&human::harmless(text));
}

fn words(Loaded { net, .. }: &Loaded, firing: &Firing) -> String {
    Turn::of(net, firing.transition, &firing.binding).firing
}

/// Prints the marking and what is enabled in it.
fn show(loaded: &Loaded, game: &Game) -> Vec<Firing> {
    say(&format!(
        "\nStep {}: {}",
        game.position(),
        ide::show_marking(&loaded.net, game.marking()).render(Markup::Plain)
    ));
    let started = Instant::now();
    let enabled = game.enabled(&|| started.elapsed() > PATIENCE).inspect_err(|reason| say(reason));
    match enabled.as_deref() {
        Ok([]) => say("Nothing can fire."),
        Ok(all) => {
            for (firing, number) in all.iter().zip(1..=MOST_LISTED) {
                say(&format!("{number:>4}  {}", words(loaded, firing)));
            }
            if all.len() > MOST_LISTED {
                say(&format!("      and {} more", all.len() - MOST_LISTED));
            }
        }
        Err(_) => {}
    }
    enabled.unwrap_or_default()
}

fn evaluate(Loaded { model, settings, .. }: &Loaded, input: &Input, game: &Game, expression: &str) {
    let parameters =
        settings.parameters(&model.program).into_iter().chain(input.parameters()).collect();
    let (built, value) = model.program.evaluate_in(&parameters, expression, game.marking());
    if let Some(value) = &value {
        say(value);
    }
    for found in built.diagnostics.iter().filter(|found| found.is_error()) {
        human::complain(&found.message);
    }
}

/// The position of the firing that a line asks for.
fn chosen(loaded: &Loaded, enabled: &[Firing], line: &str) -> Option<usize> {
    let is_named = |firing: &Firing| {
        loaded.net.transitions[firing.transition].name == line || words(loaded, firing) == line
    };
    match line.parse::<usize>() {
        _ if line.is_empty() => fastrand::choice(0..enabled.len()),
        Ok(number) => number.checked_sub(1).filter(|at| *at < enabled.len()),
        Err(_) => enabled.iter().position(is_named),
    }
}

fn next_line() -> Option<String> {
    if std::io::stdin().is_terminal() {
        // Without a prompt the game still works.
        _ = write!(std::io::stderr(), "> ");
    }
    let mut line = Vec::new();
    std::io::stdin().lock().read_until(b'\n', &mut line).ok().filter(|length| *length > 0)?;
    Some(String::from_utf8_lossy(&line).trim().into())
}

/// Fires, and prints the assignments.
fn fire(loaded: &Loaded, game: &mut Game, firing: Firing) -> Result<(), String> {
    say(&format!("Fires {}.", words(loaded, &firing)));
    game.fire(firing)?;
    for assignment in game.assignments(game.position()) {
        say(&format!("  {}", assignment.words().render(Markup::Plain)));
    }
    Ok(())
}

pub(super) fn play(loaded: &Loaded, input: &Input) {
    say(HELP);
    let mut game = Game::new(loaded.net.clone());
    if !game.start().is_empty() {
        say(START_HELP);
    }
    let mut enabled = show(loaded, &game);
    while let Some(line) = next_line() {
        let started = Instant::now();
        let late = &|| started.elapsed() > PATIENCE;
        // An enabled transition that is called `reset` or the like is fired.
        let result = match (chosen(loaded, &enabled, &line), line.as_str()) {
            (Some(at), _) => fire(loaded, &mut game, enabled.swap_remove(at)),
            (_, "quit" | "q") => return,
            (_, "back" | "b") => game.undo().map(drop).ok_or("Nothing has fired yet.".into()),
            (_, "reset") => game.restart(&game.start().clone(), late),
            (_, "start") => {
                say(&game.show_open_parts().join("\n"));
                continue;
            }
            _ if let Some(text) = line.strip_prefix("start ") => {
                Pick::read(&loaded.net, text).and_then(|pick| game.pick(&pick, late))
            }
            _ => {
                match line.strip_prefix('=') {
                    Some(expression) => evaluate(loaded, input, &game, expression),
                    None => say(&format!("No such firing is enabled. {HELP}")),
                }
                continue;
            }
        };
        if let Err(reason) = result {
            say(&reason);
        }
        enabled = show(loaded, &game);
    }
}
