"""A result in the words of a report: the question, the method, what is proved, and notes with no flags."""

import re
from dataclasses import dataclass
from pathlib import PureWindowsPath

from geoloc.outputs.solutions import ResultData, Solution
from geoloc.outputs.wording import label_of, units_of


@dataclass(frozen=True)
class Model:
    """A command, for somebody who has never run it."""

    question: str
    method: str
    proof_subject: str = "the choice of sites, given these {costs} and candidates"


_ASSIGNMENT = "who serves whom, given these {costs} and sites"
MODELS = {
    "fire-stations": Model(
        "Where should the stations stand, so that help comes quickly both on average and to the farthest place?",
        "A search chose stations among the candidate sites, and gave each place to one station.",
    ),
    "partial-cover": Model(
        "Which sites cover the most demand, without leaving the rest too far away?",
        "A search chose among the candidate sites. A place counts in full up to a first limit, and less and "
        "less up to a second.",
    ),
    "p-median": Model(
        "Which sites are nearest to the demand on average?",
        "A search chose the candidate sites with the least total travel. Places with more demand count for more.",
    ),
    "p-center": Model(
        "Which sites bring the worst-served place as near as it can be?",
        "A search chose the candidate sites that make the longest trip shortest.",
    ),
    "max-cover": Model(
        "Which sites bring the most demand within the limit?",
        "A search chose the candidate sites that together reach the most demand.",
    ),
    "set-cover": Model(
        "How few sites are enough to reach the demand within the limit?",
        "A search chose the smallest set of candidate sites that gives the cover that was asked for.",
    ),
    "warehouses": Model(
        "Which warehouses should open, so that deliveries are both cheap and quick?",
        "A search chose warehouses among the candidate sites, and gave each customer to one of them.",
    ),
    "bulk-transport": Model(
        "Which source should supply each destination, so that deliveries are both cheap and quick?",
        "A search gave each destination to one source, within what each source can supply.",
        _ASSIGNMENT,
    ),
    "assign-jobs": Model(
        "Who should do each job, so that the work is cheap and nobody has too much?",
        "A search gave each job to one worker. Jobs are not chained into routes.",
        _ASSIGNMENT,
    ),
    "depot": Model(
        "Where should the depot stand, and which roads should lead from it to each client?",
        "A search chose one depot, and a path from it to each client.",
        "the choice of depot and paths, given these roads and their costs",
    ),
    "evaluate": Model(
        "How well do these sites serve the demand?",
        "Each place is served by its nearest site. The sites were given, and no search was made for better ones.",
    ),
    "simulate": Model(
        "How well do these stations answer calls, when units can be busy?",
        "Calls were played through a simulation. The nearest free unit goes to each, and a call waits when no "
        "unit is free.",
    ),
    "covering-tour": Model(
        "Which short tour has a stop near the people that it must serve?",
        "A search chose stops among the candidate sites, and the order in which to visit them.",
        "the stops and their order, given these {costs} and candidates",
    ),
    "postman": Model(
        "How can every required street be served with the least driving?",
        "A search chose the order in which the streets are served, and the way from each to the next.",
        "the route, given these roads and {costs}",
    ),
    "location-routing": Model(
        "Which depots should open, and which rounds should vehicles drive from them?",
        "A search chose depots among the candidate sites, and the rounds that serve the customers from them.",
        "the depots and rounds, given these {costs} and candidates",
    ),
    "calibrate": Model(
        "How closely can modelled travel times match the recorded ones?",
        "Travel times were fitted to recorded trips, and then checked on trips that the fit had not seen.",
    ),
    "network": Model(
        "Are these roads fit to compute travel on?",
        "The roads were checked for parts that cannot be reached, broken junctions and guessed speeds.",
    ),
}

_FLAG = r"(?<![\w/\\.\"-])(?:--[a-z]+(?:-[a-z]+)*|-p)(?![\w-]|\.\w)"
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z`-])")


def model_of(result: ResultData) -> Model:
    return MODELS.get(result.command, Model("", ""))


def proof_scope(result: ResultData) -> str:
    """What a proof is about. It says nothing of whether the inputs are true."""
    costs = {"s": "travel times", "m": "distances", None: "costs"}[units_of(result).cost]
    subject = result.display.proof_subject or model_of(result).proof_subject.format(costs=costs)
    return f"The proof is about {subject}."


def proof_of(result: ResultData, solution: Solution) -> str:
    """What is known of the solution's quality. Nothing where nothing was optimised."""
    if not result.objectives:
        return ""
    if solution.status == "optimal" and len(result.objectives) == 1:
        claim = "Proved optimal."
    elif solution.status == "optimal" and [one.name for one in result.objectives] == [
        "site_count",
        "total_cost",
    ]:
        claim = "Proved optimal for this number of sites."  # Fewer sites may cost less, if they have a price.
    elif solution.status == "optimal":
        claim = "Proved: no plan is better on one measure without being worse on another."
    elif solution.gap is None:
        return "The best found, but not proved: a better plan may exist."
    elif solution.gap == 0:
        claim = "Proved best on the first measure, but a plan that ties on it may be better on another."
    else:
        claim = f"The best found, and proved within {100 * solution.gap:.2g}% of the best possible."
    return f"{claim} {proof_scope(result)}"


def method_of(result: ResultData) -> list[str]:
    """How the answer was reached, in short paragraphs."""
    sentences = [model_of(result).method]
    if len(result.objectives) > 1 and len(result.solutions) > 1:
        *first, last = (label[:1].lower() + label[1:] for label in map(label_of, result.objectives))
        sentences.append(
            f"Plans were compared on {', '.join(first)} and {last}. Which of the {len(result.solutions):,} "
            "plans to prefer is a matter of judgement."
        )
    inputs = result.record.get("inputs", {})
    files = [f"{name} ({role.replace('_', ' ')})" for role in inputs if (name := _file_name(inputs[role]))]
    paragraphs = " ".join(sentences).strip(), f"Data: {', '.join(files)}." if files else ""
    return [paragraph for paragraph in paragraphs if paragraph]


def _file_name(given: object) -> str:
    """The name alone, since the page gets mailed and folders are private. Nothing for what is not a file."""
    if not isinstance(given, str) or "://" in given:
        return ""
    name = PureWindowsPath(given).name
    return name if re.search(r"\.[A-Za-z]\w+$", name) else ""


def without_flags(message: str) -> str:
    """A message for readers of the page, who ran no command: what happened, without the analyst's remedy."""
    if not re.search(_FLAG, message):
        return message
    first, *others = _SENTENCE_END.split(re.sub(rf" \({_FLAG}\)", "", message))
    if lead_in := re.match(rf"With no {_FLAG}, |No {_FLAG} was given, so ", first):
        first = first[lead_in.end()].upper() + first[lead_in.end() + 1 :]
    first = re.sub(_FLAG, _as_setting, first)
    return " ".join([first, *(sentence for sentence in others if not re.search(_FLAG, sentence))])


def _as_setting(flag: re.Match[str]) -> str:
    words = "number of sites" if flag[0] == "-p" else flag[0].lstrip("-").replace("-", " ")
    return f"{'the' if flag.start() else 'The'} \u201c{words}\u201d setting"
