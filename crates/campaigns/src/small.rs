//! The work of `fuzz` on the small language and the model: the properties of `check`.

use std::iter::Peekable;

use alias_oracle_analysis::{Context, Options};
use alias_oracle_checks::{Options as CheckOptions, Outcome, Property};
use alias_oracle_checks::{Report, check, check_with_tree};
use alias_oracle_generators::{Choices, Family, Specimen, enumerate, shrink};
use alias_oracle_model::{Program, Variant};
use alias_oracle_readers::read;

use crate::features::{ADDRESS, BRANCH, features};
use crate::folder::Folder;
use crate::mix;
use crate::protocol::{Cause, Checked, Draft, Ended, Fault, Finding, Lead};
use crate::worker::{Work, catching};
use alias_oracle_analysis::Error;

pub struct Small {
    pub seed: u64,
    pub programs: Programs,
    pub options: CheckOptions,
    /// Most programs get only the cheap checks.
    pub samples_checks: bool,
    /// With `auto`, what is checked is the program with copies of its functions.
    pub context: Context,
    pub folder: Folder,
}

pub enum Programs {
    Mixed,
    Of(Vec<Family>),
    /// Every program of up to so many assignments, and those that are still to come.
    Enumerated(usize, Option<Enumeration>),
}

type Enumeration = Box<Peekable<Box<dyn Iterator<Item = (u64, Specimen)>>>>;

impl Small {
    /// The options for one program, and whether they are all that were asked for.
    fn options(&self, index: u64) -> (CheckOptions, bool) {
        let mut options = self.options.clone();
        options.seed = self.seed ^ index;
        let choices = &mut Choices::from_seed_and_index(!self.seed, index);
        let is_light = self.samples_checks && mix::lighten(&mut options, choices);
        (options, !is_light)
    }

    fn report(&self, specimen: &Specimen, program: &Program, options: &CheckOptions) -> Report {
        match (self.context, specimen) {
            (Context::None, Specimen::Source(tree, language)) => {
                check_with_tree(program, tree, *language, options)
            }
            _ => check(&Options::new().context(self.context).program_to_solve(program), options),
        }
    }

    fn describe(&self, file: &str, text: &str, options: &CheckOptions) -> String {
        let violation = || {
            let program = read(file, text.as_bytes()).ok()?;
            let program = Options::new().context(self.context).program_to_solve(&program);
            Some(
                check(&program, options).violations.first()?.display(&program, &[text]).to_string(),
            )
        };
        catching(violation).ok().flatten().unwrap_or("it failed before it was printed".into())
    }

    /// The least checking that shows a wrong result.
    fn narrowed(&self, index: u64, fault: &Fault) -> Option<CheckOptions> {
        let (property, variant) = subject(fault)?;
        let mut options = self.options(index).0.only(&[property]);
        options.variants = vec![variant];
        Some(options)
    }
}

impl Work for Small {
    type Program = Specimen;

    fn generate(&mut self, index: u64) -> Option<(&'static str, Specimen)> {
        let choices = &mut Choices::from_seed_and_index(self.seed, index);
        let family = match &mut self.programs {
            Programs::Mixed => mix::family(choices),
            Programs::Of(families) => Family::choose(families, choices),
            Programs::Enumerated(most, rest) => {
                rest.take_if(|rest| rest.peek().is_none_or(|&(next, _)| next > index));
                let rest = rest.get_or_insert_with(|| {
                    let all = (0_u64..).zip((1..=*most).flat_map(enumerate));
                    Box::new((Box::new(all) as Box<dyn Iterator<Item = _>>).peekable())
                });
                while rest.next_if(|&(next, _)| next < index).is_some() {}
                return rest.peek().map(|(_, program)| ("enumerated", program.clone()));
            }
        };
        Some((family.name(), family.generate(choices)))
    }

    fn check(&self, index: u64, specimen: &Specimen) -> Result<Checked, Error> {
        let (options, in_full) = self.options(index);
        let program = specimen.program().expect("a generated program is well typed");
        let report = self.report(specimen, &program, &options);
        let features = features(&program).into_iter().map(str::to_owned).collect();
        Ok(Checked { features, in_full, ..summarise(&report) })
    }

    fn is_wrong(&self, index: u64, specimen: &Specimen, fault: &Fault) -> bool {
        let options = self.narrowed(index, fault).expect("the fault is one of this work's");
        specimen.program().is_ok_and(|program| !self.report(specimen, &program, &options).passed())
    }

    fn shrink(
        &self,
        program: &Specimen,
        _: &Fault,
        holds: &mut dyn FnMut(&Specimen) -> bool,
    ) -> Specimen {
        shrink(program, holds)
    }

    fn draft(&self, specimen: &Specimen) -> Result<Draft, Error> {
        let needs = specimen.program().map_or(Vec::new(), |program| features(&program));
        let traits = [ADDRESS, BRANCH].into_iter().filter(|one| needs.contains(one));
        Ok(Draft {
            text: specimen.text().expect("a generated program prints"),
            extension: specimen.extension().to_owned(),
            statements: specimen.statements(),
            traits: traits.map(str::to_owned).collect(),
        })
    }

    fn save(&self, index: u64, fault: &Fault, draft: &Draft) -> Result<Finding, Error> {
        let (Draft { text, .. }, kind, seed) = (draft, fault.kind.clone(), self.seed);
        let equations = self.options.equations;
        let stem =
            if fault.cause == Cause::Panic { "panic".into() } else { kind.replace(' ', "-") };
        let identity = format!("{seed} {index} {equations} {text}");
        let path = self.folder.path(&stem, &identity, &draft.extension);
        let file = path.to_string_lossy().into_owned();

        let mut replay =
            format!("alias-oracle check --seed {} --equations {equations}", seed ^ index);
        if let Some((property, Variant { method, abstraction })) = subject(fault) {
            replay +=
                &format!(" --property {property} --method {method} --abstraction {abstraction}");
        }
        if self.context != Context::None {
            replay += &format!(" --context {}", self.context);
        }
        replay += &format!(" -- {}", shlex::try_quote(&file).map_err(Error::request)?);

        let description = match self.narrowed(index, fault) {
            Some(options) => self.describe(&file, text, &options),
            None => fault.detail.clone(),
        };
        // The notes follow the program, so that the lines which they name are the file's own.
        let notes = format!(
            "alias-oracle finding, format 1: {kind}, from program {index} of seed {seed}\n{}\nreplay: {replay}",
            description.trim_end(),
        );
        let notes = String::from_iter(notes.lines().map(|line| format!("\n// {line}")));
        self.folder.save_finding(&path, &format!("{text}{notes}\n"))?;
        Ok(Finding { kind, file, statements: draft.statements, sharpenings: Vec::new(), replay })
    }
}

fn summarise(report: &Report) -> Checked {
    let outcomes = Property::ALL.iter().filter_map(|&property| {
        let ended = match report.outcome(property) {
            Outcome::NotChecked => return None,
            Outcome::Passed => Ended::Passed,
            Outcome::CutShort(_) => Ended::CutShort,
            Outcome::Failed => Ended::Failed,
            _ => Ended::Vacuous,
        };
        Some((property.name().to_owned(), ended))
    });
    let faults = report.violations.iter().map(|violation| {
        let (property, variant) = (violation.property, violation.config.variant);
        let kind = format!("{property} of {}", variant.method);
        let lead = Lead::Property { property: property.to_string(), variant: variant.to_string() };
        Fault {
            cause: Cause::Wrong,
            kind,
            detail: format!("{property} fails for {variant}"),
            lead: Some(lead),
        }
    });
    Checked {
        outcomes: outcomes.collect(),
        calls: report.statistics.origins,
        calls_reached: report.statistics.origins_seen,
        id_beat_ex_by_type: report.statistics.id_beat_ex_by_type,
        id_beat_ex_by_site: report.statistics.id_beat_ex_by_site,
        faults: faults.collect(),
        ..Checked::default()
    }
}

/// The property and the variant of a wrong result.
fn subject(fault: &Fault) -> Option<(Property, Variant)> {
    let Some(Lead::Property { property, variant }) = &fault.lead else { return None };
    Some((property.parse().ok()?, variant.parse().ok()?))
}
