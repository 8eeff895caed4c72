"""What a clip's name says about it."""

from __future__ import annotations

import re

_GAITS = {
    "idle": {"idle", "idling", "idles"},
    "walk": {"walk", "walking", "walks", "walkcycle", "walkloop", "stroll", "strolling"},
    "run": {"run", "running", "runs", "runcycle", "jog", "jogging", "sprint", "gallop", "trot"},
}
# Words that tell nothing, and beginnings of words that make a clip something else.
_PLAIN = re.compile(r".|loop|cycle|forwards?|fwd|in|place|normal|default|action|anim|armature|rig")
_OTHER = re.compile(
    "back|bwd|revers|straf|side|left$|right$|turn|start|stop|end$|to$|jump|hop$|fall|land|crouch|"
    "crawl|sneak|climb|stair|swim|fly|sit|lie$|lying|sleep|death|dead|die$|dying|hit$|hurt|attack|"
    "punch|kick|shoot|aim|block|dodg|roll|danc|wav|cheer|throw|pose$|tpose|reload|eat"
)


def _words(name: str) -> list[str]:
    return [each.lower() for each in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def doubt(names: tuple[str, ...], gait: str) -> int | None:
    """How many words stand between a clip and a plain idle, walk or run. None if it is not one."""
    others = {word for name, each in _GAITS.items() if name != gait for word in each}
    doubts = []
    for name in names:
        words = _words(name.rpartition("|")[2])  # an FBX clip is named "object|clip"
        words = words if _GAITS[gait] & set(words) else _words(name)
        rest = [each for each in words if each not in _GAITS[gait]]
        if len(rest) < len(words) and not any(_OTHER.match(w) or w in others for w in rest):
            doubts.append(sum(not _PLAIN.fullmatch(each) for each in rest))
    return min(doubts, default=None)


def says_nothing(label: str) -> bool:
    """Whether only its motion can tell what a clip is."""
    words = _words(label)
    return not any(_OTHER.match(w) or any(w in each for each in _GAITS.values()) for w in words)
