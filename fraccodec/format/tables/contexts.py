"""The layout of the entropy model: families of rows of logits, indexed by context."""

from collections.abc import Mapping
from typing import TypeAlias

Families: TypeAlias = Mapping[str, tuple[int, ...]]  # each family's name and shape

ROW = 16  # logits in a row: one for each binary decision of a symbol

# formats/quadtree.md says what each index stands for.
VERSION_1: Families = {
    "split_by_sides": (2, 4, 5, 5),
    "split_by_activity": (2, 4, 8, 8),
    "split_by_luma": (4, 5, 8),
    "kind_by_kinds": (2, 2, 8, 8),
    "kind_by_activity": (2, 2, 4, 8),
    "kind_by_luma": (2, 8, 8),
    "kind_by_sides": (2, 4, 5, 5),
    "angle_by_side": (2, 4),
    "angle_by_neighbour": (2, 3, 17),
    "angle_by_pair": (17, 17),
    "fine_by_angle": (4, 16),
    "fine_by_neighbour": (2, 3, 13),
    "blend_by_side": (2, 4),
    "blend_by_neighbours": (4, 4),
    "source": (2, 3, 8, 8),
    "offset": (3, 4, 4),
    "sign": (3, 4),
    "isometry": (3, 2),
    "contrast": (3, 4, 2),
    "cfl_by_kind": (2, 7, 4),
    "cfl_by_neighbour": (2, 3, 26),
    "coded_by_activity": (3, 4, 8, 8),
    "coded_by_kind": (3, 4, 7, 8),
    "coded_by_other": (3, 8, 4),
    "transform_by_kind": (2, 4, 14),
    "transform_by_neighbours": (2, 6, 6),
    "level_by_near": (3, 2, 4, 16),
    "level_by_wide": (3, 2, 4, 16),
    "level_by_pair": (3, 2, 3, 4, 4),
    "level_by_place": (3, 4, 8, 8),
    "level_by_direction": (2, 14, 4, 5),
    "level_by_first": (4, 12),
    "level_by_activity": (3, 4, 12, 8),
    "level_by_recent": (3, 4, 6, 16),
    "level_by_transform": (3, 5, 2, 12),
    "level_by_step": (3, 4, 7, 8),
    "sign_by_first": (5, 3),
    "sign_by_near": (3,),
    "mean_by_spread": (2, 4, 12),
    "mean_by_kind": (2, 4, 2, 8),
    "mean_by_activity": (2, 4, 8),
    "mean_sign": (2, 4, 7),
    "near_flag": (4,),
    "near_down": (4,),
    "near_across": (4, 3),
    "maps_alone_isometry": (4,),
    "maps_alone_contrast": (4, 2, 2),
}
VERSION_2: Families = {
    "domain_offset": (2, 4, 4),
    "domain_sign": (2, 4),
    "domain_isometry": (2, 4, 6),
    "domain_contrast": (2, 4, 6, 3),
    "change_by_gap": (3, 4, 12),
    "change_by_activity": (3, 4, 8, 8),
    "change_by_kind": (3, 4, 6, 8),
    "change_by_first": (4, 8),
    "change_sign": (3, 7, 3),
    "masking_change": (2, 6),
    "masking_sign": (2, 3),
}
