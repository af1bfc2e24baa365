//! Diagnostics and results for people. Results go to standard output, all else to standard error.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ariadne::{Color, Config, Fmt, IndexType, Label, ReportKind};
use ide::{Markup, Report, Status};
use sema::{Diagnostic, Location, Program};

use crate::json::Places;

/// A longer line of source is not quoted.
const LONGEST_LINE: usize = 1_000;
const MOST_STEPS: usize = 200;

static OUTPUT_FAILED: AtomicBool = AtomicBool::new(false);

/// A reader that has gone away, like `head`, is no error.
pub(crate) fn print(text: &str) {
    let mut out = std::io::stdout().lock();
    if let Err(error) = writeln!(out, "{text}").and_then(|()| out.flush())
        && error.kind() != ErrorKind::BrokenPipe
        && !OUTPUT_FAILED.swap(true, Relaxed)
    {
        complain(&format!("cannot write the output: {error}"));
    }
}

pub(crate) fn output_failed() -> bool {
    OUTPUT_FAILED.load(Relaxed)
}

pub(crate) fn print_aside(text: &str) {
    // There is nowhere left to report a failure.
    _ = writeln!(std::io::stderr().lock(), "{text}");
}

fn has_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn painted(text: &str, colour: Color, is_on: bool) -> String {
    text.fg(is_on.then_some(colour)).to_string()
}

/// The text with a space for each byte of a character that could steer the terminal.
pub(crate) fn harmless(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            _ if character == '\n' || character == '\t' || !character.is_control() => {
                safe.push(character)
            }
            _ => safe.extend(std::iter::repeat_n(' ', character.len_utf8())),
        }
    }
    safe
}

pub(crate) fn complain(message: &str) {
    print_aside(&format!(
        "{} {}",
        painted("error:", Color::Red, has_colour(&std::io::stderr())),
        harmless(message)
    ));
}

pub(crate) fn remark(message: &str) {
    print_aside(&format!(
        "{} {}",
        painted("warning:", Color::Yellow, has_colour(&std::io::stderr())),
        harmless(message)
    ));
}

/// A path from the current folder, if it lies below that.
pub(crate) fn short_path(path: &Path) -> String {
    let here = std::env::current_dir().and_then(|here| here.canonicalize()).unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).display().to_string()
}

/// A title with quoted source under it. The first label is the main one.
struct Excerpt<'a> {
    title: String,
    colour: Color,
    message: &'a str,
    labels: Vec<(Location, &'a str)>,
    help: Option<&'a str>,
}

impl Excerpt<'_> {
    fn render(&self, program: &Program, is_coloured: bool) -> String {
        let name = |at: Location| harmless(&short_path(&program.file(at.file).path));
        let labels: Vec<_> = self
            .labels
            .iter()
            .map(|(at, text)| {
                (Location { span: program.file(at.file).in_original(at.span), ..*at }, *text)
            })
            .collect();
        let is_quotable = |at: Location| {
            let text = program.file(at.file).original();
            let start = text[..at.span.start as usize].rfind('\n').map_or(0, |end| end + 1);
            !text.is_empty()
                && text[start..]
                    .split('\n')
                    .take(1 + text[at.span.range()].matches('\n').count())
                    .all(|line| line.len() <= LONGEST_LINE)
        };
        let title = painted(&format!("{}:", self.title), self.colour, is_coloured);
        let mut plain = format!("{title} {}", harmless(self.message));
        let Some((main, _)) =
            labels.first().filter(|_| labels.iter().all(|(at, _)| is_quotable(*at)))
        else {
            for (at, _) in
                labels.iter().take(1).filter(|(at, _)| !program.file(at.file).original().is_empty())
            {
                let (line, column) = Places::new(program).line_and_column(at.file, at.span.start);
                plain += &format!("\n  at {}:{line}:{column}", name(*at));
            }
            return plain
                + &self.help.map_or(String::new(), |help| format!("\n  help: {}", harmless(help)));
        };
        let mut report =
            ariadne::Report::build(ReportKind::Error, (name(*main), main.span.range()))
                .with_config(
                    Config::new().with_color(is_coloured).with_index_type(IndexType::Byte),
                );
        for (number, (at, text)) in labels.iter().enumerate() {
            let label = Label::new((name(*at), at.span.range())).with_color(if number == 0 {
                self.colour
            } else {
                Color::Blue
            });
            report.add_label(label.with_message(harmless(text)).with_order(number as i32));
        }
        report.with_helps(self.help.map(harmless));
        let sources =
            labels.iter().map(|(at, _)| (name(*at), harmless(program.file(at.file).original())));
        let mut drawn = Vec::new();
        // Writing to memory cannot fail.
        _ = report.finish().write(ariadne::sources(sources), &mut drawn);
        // The first line is the library's own title.
        let drawn = String::from_utf8_lossy(&drawn);
        std::iter::once(plain.as_str())
            .chain(drawn.lines().skip(1).map(str::trim_end))
            .collect::<Vec<_>>()
            .join("\n")
    }
}

pub(crate) fn diagnostic(program: &Program, found: &Diagnostic) {
    let (word, colour) =
        if found.is_error() { ("error", Color::Red) } else { ("warning", Color::Yellow) };
    let related = found.related.iter().map(|(at, text)| (*at, text.as_str()));
    let labels = std::iter::once((found.at, "here")).chain(related).collect();
    let excerpt = Excerpt {
        title: format!("{word}[{}]", found.code),
        colour,
        message: &found.message,
        labels,
        help: found.help.as_deref(),
    };
    print_aside(&excerpt.render(program, has_colour(&std::io::stderr())));
}

pub(crate) fn result(program: &Program, report: &Report) {
    let is_coloured = has_colour(&std::io::stdout());
    let colour = match report.status {
        Status::Holds => Color::Green,
        Status::Unknown => Color::Yellow,
        Status::Violated | Status::Error => Color::Red,
    };
    let headline = format!(
        "{} {}",
        painted(report.status.sign(), colour, is_coloured),
        report.headline().render(Markup::Plain)
    );
    if report.pump_start.is_some() {
        return print(&format!("{headline}\n{}\n", report.story(Markup::Plain, MOST_STEPS)));
    } else if report.status == Status::Holds
        || (report.status != Status::Violated && report.fault.is_none())
    {
        return print(&headline);
    }
    let at =
        report.fault.as_ref().or(report.declared.as_ref()).and_then(|spot| spot.location(program));
    let summary = report.summary();
    let label = at.map(|at| {
        let whole =
            program.file(at.file).definitions().find(|(_, found)| found.name_span == at.span);
        (
            Location { span: whole.map_or(at.span, |(_, found)| found.span), ..at },
            report.reason.as_deref().unwrap_or(&summary),
        )
    });
    let excerpt = Excerpt {
        title: String::new(),
        colour,
        message: "",
        labels: Vec::from_iter(label),
        help: None,
    }
    .render(program, is_coloured);
    let story = report.story(Markup::Plain, MOST_STEPS);
    let lines =
        std::iter::once(headline.as_str()).chain(excerpt.lines().skip(1)).chain(story.lines());
    print(&(lines.collect::<Vec<_>>().join("\n") + "\n"));
}

/// Tells of the engines that have crashed, even if the others gave every verdict.
pub(crate) fn crashes(checker: &mut verify::Checker) {
    for crash in checker.take_crashes() {
        remark(&crash);
    }
}
