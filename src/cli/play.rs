//! `fishwheel play`: the game of Walters and Hilborn (1975), with the user as the policy.

use super::terminal::print;
use super::{Outcome, Settings};
use crate::Error;
use crate::belief::Evidence;
use crate::keys::quoted_list;
use crate::model::Control;
use crate::numeric::{Lanes, show};
use crate::policy::{Fault, Input, Limits, Policy, Rule, Seen, Truth};
use crate::random::{Block, Distribution, Shape, Streams};
use crate::scenario::System;
use crate::simulate::{Detail, Simulator};
use clap::Args;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Args)]
pub struct PlayArgs {
    /// A scenario with [hypotheses]
    file: PathBuf,
    /// Draws another secret and other luck [default: the scenario's seed]
    #[arg(long)]
    seed: Option<u64>,
    #[command(flatten)]
    settings: Settings,
}

/// A rule that asks at the terminal. It ends the simulation with a fault when the player is done.
struct Player {
    names: Vec<String>,
    evidence: Option<Evidence>,
    game: Mutex<Game>,
}

#[derive(Default)]
struct Game {
    years: usize,
    catch: f64,
    /// What the evidence remembers, which starts with the weights.
    memory: Vec<Lanes>,
    /// The hypothesis that the player named, if any, once the game is over.
    ending: Option<Result<Option<usize>, Error>>,
}

enum Answer {
    Escapement(f64),
    Guess(Option<usize>),
}

impl Player {
    /// Asks until the answer makes sense. The end of the input gives up.
    fn ask(&self, prompt: &str, takes_number: bool) -> Result<Answer, Error> {
        loop {
            print(prompt)?;
            let mut line = String::new();
            let length = std::io::stdin()
                .read_line(&mut line)
                .map_err(|error| Error::failed(format!("cannot read the answer: {error}")))?;
            let answer = line.trim().trim_start_matches("guess ").trim();
            if !std::io::IsTerminal::is_terminal(&std::io::stdin()) {
                print(&format!("{answer}\n"))?;
            }
            match (self.names.iter().position(|name| name.eq_ignore_ascii_case(answer)), answer.parse::<f64>()) {
                (Some(guess), _) => return Ok(Answer::Guess(Some(guess))),
                _ if length == 0 || ["q", "quit"].contains(&answer) => return Ok(Answer::Guess(None)),
                (_, Ok(escapement)) if takes_number && escapement >= 0.0 && escapement.is_finite() => {
                    return Ok(Answer::Escapement(escapement));
                }
                _ => print(&format!(
                    "Type {}{}, or `quit`.\n",
                    if takes_number { "an escapement of 0 or more, " } else { "" },
                    quoted_list(&self.names, "or")
                ))?,
            }
        }
    }
}

impl Rule for Player {
    fn control(&self) -> Control {
        Control::Quota
    }

    fn decide(&self, seen: &Seen, _: &Truth, _: &mut [Lanes], quota: &mut Lanes) -> Result<(), Fault> {
        let (mut game, assessment, stock) =
            (self.game.lock().unwrap_or_else(PoisonError::into_inner), seen.assessment, seen.stock()[0]);
        (game.years, game.catch) = (seen.year, game.catch + seen.last_catch[0]);
        let mut news = String::new();
        if seen.assessment.is_news {
            news = format!(
                "  Caught {}; {} spawners gave {} recruits.\n",
                show(seen.last_catch[0]),
                show(assessment.parents[0]),
                show(assessment.survey.recruits[0])
            );
            self.evidence.iter().for_each(|evidence| {
                evidence.update(&mut game.memory, &assessment.parents, &assessment.survey.recruits)
            });
        }
        match self.ask(
            &format!("{news}Year {}: the stock is {}. Escapement, or the model's name? ", seen.year, show(stock)),
            true,
        ) {
            Ok(Answer::Escapement(escapement)) => {
                quota.fill((stock - escapement).max(0.0));
                return Ok(());
            }
            Ok(Answer::Guess(guess)) => game.ending = Some(Ok(guess)),
            Err(error) => game.ending = Some(Err(error)),
        }
        Err(Fault { lane: 0, cause: "the game is over".into() })
    }

    fn reads(&self, _: Input) -> bool {
        true
    }

    fn in_words(&self) -> String {
        "The player decides.".into()
    }
}

impl PlayArgs {
    pub fn execute(&self) -> Outcome {
        let scenario = self.settings.load(&self.file)?;
        let cell = scenario.cell(0)?;
        let simulator = match &cell.system {
            System::Yearly(system)
                if system.simulator.worlds.len() > 1
                    && system.simulator.worlds.iter().all(|world| world.model.curve().is_some()) =>
            {
                &system.simulator
            }
            _ => {
                return Err(Error::input("the game needs rival spawner-recruit curves")
                    .help("add two or more under `[hypotheses]`; `fishwheel init experiments` writes an example"));
            }
        };
        let (streams, names): (_, Vec<String>) = (
            Streams::new(self.seed.unwrap_or(cell.seed)),
            simulator.worlds.iter().map(|world| world.name.clone()).collect(),
        );
        let cumulative =
            simulator.weights().into_iter().scan(0.0, |sum, weight| Some((*sum += weight, *sum).1)).collect();
        let lottery = Distribution::new(Shape::Discrete {
            values: (0..names.len()).map(|world| world as f64).collect(),
            cumulative,
        });
        let secret = lottery.sample(&mut streams.source("secret").stream(0)) as usize;
        let evidence = Evidence::new(&simulator.worlds, true).ok();
        let game =
            Mutex::new(Game { memory: evidence.as_ref().map(Evidence::prior).unwrap_or_default(), ..Game::default() });
        let player = Arc::new(Player { names, evidence, game });
        let first = if scenario.cells() > 1 {
            format!(" This is the first cell: {}.", scenario.sweep.describe(0))
        } else {
            String::new()
        };
        print(&format!(
            "One of {} is true. Set each year's escapement, and name the model when you are sure.{first}\n",
            quoted_list(&player.names, "and")
        ))?;
        let futures = simulator.draw(secret, streams, Block::new(0, 1));
        let played =
            simulator.play(secret, &futures, &Policy { rule: player.clone(), limits: Limits::NONE }, Detail::Objective);
        let game = std::mem::take(&mut *player.game.lock().unwrap_or_else(PoisonError::into_inner));
        let guess = match game.ending {
            Some(guess) => guess?,
            None => match played
                .map_err(Error::failed)
                .and_then(|_| player.ask("The years are up. Which model is true? ", false))?
            {
                Answer::Guess(guess) => guess,
                Answer::Escapement(_) => None,
            },
        };
        let verdict = guess.map_or("You named none.", |guess| if guess == secret { "Right." } else { "Wrong." });
        let weights: Vec<String> =
            player.names.iter().zip(&game.memory).map(|(name, weight)| format!("{name} {:.3}", weight[0])).collect();
        let bayes = if weights.is_empty() {
            String::new()
        } else {
            format!("Bayes' rule on what you saw gives {}.\n", weights.join(", "))
        };
        print(&format!(
            "{verdict} The true model is `{}`. You caught {} in {} years.\n{bayes}",
            player.names[secret],
            show(game.catch),
            game.years
        ))
        .map(|()| true)
    }
}
