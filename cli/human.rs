//! Diagnostics and results for people. Results go to standard output, all else to standard error.

use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ariadne::{Color, Config, Fmt, IndexType, Label, ReportKind};
use ide::{Markup, Report, Status};
use sema::{Diagnostic, Location, Program};

use crate::places::{Places, short_path};

/// A longer line of source is not quoted.
const LONGEST_LINE: usize = 1_000;
/// Of a longer trace, only so many are shown.
pub(crate) const MOST_STEPS: usize = 40;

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

/// Whether something could not be written to standard output.
pub(crate) fn output_failed() -> bool {
    OUTPUT_FAILED.load(Relaxed)
}

/// Prints a line on standard error.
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
        if character == '\n' || character == '\t' || !character.is_control() {
            safe.push(character);
        } else {
            safe.extend(std::iter::repeat_n(' ', character.len_utf8()));
        }
    }
    safe
}

/// Prints an error that has no place in a file.
pub(crate) fn complain(message: &str) {
    print_aside(&format!(
        "{} {}",
        painted("error:", Color::Red, has_colour(&std::io::stderr())),
        harmless(message)
    ));
}

/// Prints a warning that has no place in a file.
pub(crate) fn remark(message: &str) {
    print_aside(&format!(
        "{} {}",
        painted("warning:", Color::Yellow, has_colour(&std::io::stderr())),
        harmless(message)
    ));
}

/// A title with quoted source under it. The first label is the main one.
struct Excerpt<'a> {
    title: String,
    colour: Color,
    message: &'a str,
    labels: Vec<(Location, &'a str)>,
    help: Option<&'a str>,
}

fn file_name(program: &Program, at: Location) -> String {
    harmless(&short_path(&program.file(at.file).path))
}

/// Whether the file has text, and no line of this place in the original is too long to show.
fn is_quotable(program: &Program, at: Location) -> bool {
    let text = program.file(at.file).original();
    let start = text[..at.span.start as usize].rfind('\n').map_or(0, |end| end + 1);
    let lines = 1 + text[at.span.range()].matches('\n').count();
    !text.is_empty() && text[start..].split('\n').take(lines).all(|line| line.len() <= LONGEST_LINE)
}

impl Excerpt<'_> {
    fn render(&self, program: &Program, is_coloured: bool) -> String {
        let labels: Vec<_> = self
            .labels
            .iter()
            .map(|(at, text)| {
                (Location { span: program.file(at.file).in_original(at.span), ..*at }, *text)
            })
            .collect();
        let title = painted(&format!("{}:", self.title), self.colour, is_coloured);
        let mut plain = format!("{title} {}", harmless(self.message));
        if !labels.is_empty() && labels.iter().all(|(at, _)| is_quotable(program, *at)) {
            return plain + &self.quotation(program, &labels, is_coloured);
        }
        if let Some((at, _)) = labels.first()
            && !program.file(at.file).original().is_empty()
        {
            let (line, column) = Places::new(program).line_and_column(at.file, at.span.start);
            plain += &format!("\n  at {}:{line}:{column}", file_name(program, *at));
        }
        if let Some(help) = self.help {
            plain += &format!("\n  help: {}", harmless(help));
        }
        plain
    }

    /// The lines under the title, each after a line break. There must be a label.
    fn quotation(
        &self,
        program: &Program,
        labels: &[(Location, &str)],
        is_coloured: bool,
    ) -> String {
        let name = |at: Location| file_name(program, at);
        let (main, _) = &labels[0];
        let mut report =
            ariadne::Report::build(ReportKind::Error, (name(*main), main.span.range()))
                .with_config(
                    Config::new().with_color(is_coloured).with_index_type(IndexType::Byte),
                );
        for (number, (at, text)) in labels.iter().enumerate() {
            let colour = if number == 0 { self.colour } else { Color::Blue };
            let label = Label::new((name(*at), at.span.range())).with_color(colour);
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
        drawn.lines().skip(1).flat_map(|line| ["\n", line.trim_end()]).collect()
    }
}

/// Prints an error or a warning with its source, on standard error.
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

/// The headline. An unknown verdict does not repeat `setback`, the reason given for the last one.
fn headline(report: &Report, setback: &mut Option<String>) -> String {
    let whole = report.headline().render(Markup::Plain);
    let Some(reason) = report.reason.as_ref().filter(|_| report.status == Status::Unknown) else {
        return whole;
    };
    let waiting = format!("it {}", verify::ModelErrors::AWAITED);
    let shared = reason.strip_prefix(&format!("{waiting}; "));
    let cause = shared.unwrap_or(reason);
    if setback.replace(cause.into()).as_deref() != Some(cause) {
        return whole;
    }
    let own = if shared.is_some() { format!(": {waiting}") } else { String::new() };
    format!("{} is unknown too{own}", harmless(&report.name))
}

/// Prints a verdict, and for a failure the source and the run that leads to it.
pub(crate) fn result(program: &Program, report: &Report, setback: &mut Option<String>) {
    let is_coloured = has_colour(&std::io::stdout());
    let colour = match report.status {
        Status::Holds => Color::Green,
        Status::Unknown => Color::Yellow,
        Status::Violated | Status::Error => Color::Red,
    };
    let headline = format!(
        "{} {}",
        painted(report.status.sign(), colour, is_coloured),
        headline(report, setback)
    );
    if let Some(measured) = report.measured.as_ref().filter(|_| report.steps.is_none()) {
        print(&format!("{headline} ({})", measured.remark()));
        return;
    }
    if report.pump_start.is_some() {
        print(&format!("{headline}\n{}\n", report.story(Markup::Plain, MOST_STEPS)));
        return;
    }
    let is_failure = report.status == Status::Violated
        || report.has_own_error()
        || (report.status != Status::Holds && report.fault.is_some());
    if !is_failure {
        print(&headline);
        return;
    }
    let at =
        report.fault.as_ref().or(report.declared.as_ref()).and_then(|spot| spot.location(program));
    let label = at.map(|at| {
        let whole =
            program.file(at.file).definitions().find(|(_, found)| found.name_span == at.span);
        (Location { span: whole.map_or(at.span, |(_, found)| found.span), ..at }, "here")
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

/// Tells of the engines that have crashed or could not start, even if the others gave every verdict.
pub(crate) fn crashes(checker: &mut verify::Checker) {
    let mut crashes = checker.take_crashes();
    crashes.dedup();
    for crash in crashes {
        remark(&crash);
    }
}
