"""What a user may say about the anatomy and the electrodes."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

Vector = tuple[float, float, float]


class Settings(BaseModel):
    """A frozen, hashable group of settings that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


_Group = TypeVar("_Group", bound=Settings)


class ChestSize(Settings):
    """The size of the built-in thorax. The defaults are the means of Curtin (2018), Table 6-2."""

    chest_depth_mm: float = Field(180.0, ge=100, le=280)
    """From the centre of the spine to the sternum."""
    chest_width_mm: float = Field(274.0, ge=180, le=380)
    """The widest inner diameter of the rib cage."""
    bmi: float = Field(29.0, ge=14, le=60)
    """Body mass index, which sets the thickness of the chest wall and the girth of the waist."""


class HeartSize(Settings):
    """The size of the built-in heart."""

    lvedv_ml: float = Field(164.0, ge=50, le=500)
    """LV end-diastolic volume."""
    wall_mm: float = Field(10.0, ge=6, le=20)
    """Thickness of the LV wall."""
    rv_wall_mm: float = Field(4.0, ge=3.5, le=10)
    """Thickness of the RV free wall."""


class Pose(Settings):
    """Where the heart lies. Angles and position are those of Curtin (2018), chapter 6."""

    frontal_deg: float = Field(31.0, gt=-85, lt=85)
    """The LV long axis below the left-right axis, seen from the front."""
    transverse_deg: float = Field(48.0, gt=-85, lt=85)
    """The LV long axis in front of the left-right axis, seen from the feet."""
    roll_deg: float = Field(0.0, ge=-180, le=180)
    """Turn about the long axis. At 0 the septum faces horizontally; more lifts the RV."""
    anterior_mm: float = 76.0
    """The mitral centre in front of the centre of the spine."""
    lateral_mm: float = 28.0
    """The mitral centre to the left of the midline."""
    height_mm: float = 10.0
    """The mitral centre above the level of V1 and V2."""
    rotate_deg: Vector = (0.0, 0.0, 0.0)
    """Further right-handed turns about the body's x, then y, then z axis, through `pivot`."""
    pivot: Literal["mitral", "outflow", "centre"] = "mitral"
    """The mitral centre, the point between the aortic and pulmonary roots, or the ventricles' centroid."""
    shift_mm: Vector = (0.0, 0.0, 0.0)
    """A last shift: to the left, to the back, to the head."""


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Tags = Annotated[tuple[int | str, ...], BeforeValidator(as_list)]
"""One tag or a list of them: numbers, or the names of Gmsh's physical groups or OBJ's groups."""
Unit = Literal["um", "mm", "cm", "m"]


class HeartTags(Settings):
    """What the tags of a heart's mesh mean. Whatever is left out is found from the shape."""

    array: str | None = None
    """The array with the surfaces' tags, if the file has several."""
    file: str | None = None
    """Another mesh that holds the surfaces' tags, in the same coordinates."""
    lv_endocardium: Tags = ()
    rv_endocardium: Tags = ()
    """With the septum's RV face."""
    epicardium: Tags = ()
    base: Tags = ()
    myocardium: Tags = ()
    """The elements of the ventricles. The rest, such as atria, valves or a bath, are left out."""
    element_array: str | None = None
    """The array with the elements' tags, if the file has several."""

    @model_validator(mode="after")
    def _check_surfaces(self) -> "HeartTags":
        surfaces = self.lv_endocardium + self.rv_endocardium + self.epicardium + self.base
        if (surfaces or self.file) and not (self.lv_endocardium and self.rv_endocardium):
            raise ValueError("an endocardium has no tag; give both lv_endocardium and rv_endocardium")
        if twice := [tag for tag in surfaces if surfaces.count(tag) > 1]:
            raise ValueError(f"tag {twice[0]!r} is given twice; give each tag to one surface")
        return self


class Organ(Settings):
    """One tissue of an imported torso: closed surfaces, or tags of the torso's tetrahedra."""

    files: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    tags: Tags = ()
    conductivity_s_m: float | None = Field(None, gt=0, le=5)
    """`torso`, `muscle`, `fat` and any name with `lung` in it have a default. `heart` and `blood` take none."""

    @model_validator(mode="after")
    def _check_source(self) -> "Organ":
        if bool(self.files) == bool(self.tags):
            raise ValueError("a tissue needs one source; give either files or tags")
        return self


class Meshes(Settings):
    """A real heart, a real torso, or both. What is not given is built in."""

    heart_mesh: str | None = None
    """Both ventricles, as tetrahedra or as one closed surface."""
    torso_mesh: str | None = None
    """The skin as a closed surface, or tetrahedra."""
    mesh_unit: Unit = "mm"
    axes: str | None = None
    """Where the files' x, y and z point, as letters of L/R, P/A and S/I. LPS, but ALS for `.tri`."""
    heart_unit: Unit | None = None
    """The heart's own unit, where it differs from `mesh_unit`."""
    heart_axes: str | None = None
    """The heart's own axes, where they differ from `axes`."""
    matched: bool = True
    """Heart and torso are one person's, in the same coordinates, and the heart keeps its pose."""
    heart_tags: HeartTags = HeartTags()
    heart_blood_files: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """Closed surfaces of the heart's own blood. A `heart_mesh` that is a surface has them cut out."""
    fibres: str = "auto"
    """The array with the fibres, or `rule`. `auto` takes one called fibres or fibers, if there is one."""
    tissues: dict[str, Organ] = Field(default_factory=dict)
    """The torso's organs, by name."""
    tissue_array: str | None = None
    """The array with the torso's tags, if the file has several."""
    sternum_at: Vector | None = None
    """The back of the sternum at the level of V1 and V2, in the torso file's coordinates."""
    spine_at: Vector | None = None
    """The centre of the spine at that level. Both are estimated if they are not given."""

    def __hash__(self) -> int:
        return hash(tuple(frozenset(v.items()) if isinstance(v, dict) else v for v in vars(self).values()))

    @field_validator("axes", "heart_axes")
    @classmethod
    def _check_axes(cls, axes: str | None) -> str | None:
        if axes is not None and sorted("LRPASI".find(letter) // 2 for letter in axes.upper()) != [0, 1, 2]:
            raise ValueError(
                f"{axes!r} will not do; say where x, y and z point with one letter each of L/R (left, right), "
                'P/A (back, front) and S/I (head, feet), as in "LPS"'
            )
        return axes and axes.upper()

    @field_validator("tissues")
    @classmethod
    def _check_tissues(cls, tissues: dict[str, Organ]) -> dict[str, Organ]:
        for name, organ in tissues.items():
            if not (organ.conductivity_s_m or "lung" in name or name in ("torso", "muscle", "fat", "blood", "heart")):
                raise ValueError(f"{name} has no default conductivity; give its conductivity_s_m")
            if organ.conductivity_s_m and name in ("heart", "blood"):
                raise ValueError(
                    f"{name} moves with the heart, so it takes no conductivity here; "
                    "set conductivity.myocardium_s_m or conductivity.blood_s_m"
                )
        return tissues

    @model_validator(mode="after")
    def _check_owners(self) -> "Meshes":
        if self.tissues and not self.torso_mesh:
            raise ValueError("tissues belong to an imported torso; give torso_mesh too, or remove them")
        if not self.heart_mesh and (self.heart_blood_files or self.heart_tags != HeartTags()):
            raise ValueError("heart_tags and heart_blood_files belong to an imported heart; give heart_mesh too")
        return self

    @property
    def fixed_keys(self) -> tuple[str, ...]:
        """The anatomy's keys that have no effect, because their part is imported."""
        heart = tuple(HeartSize.model_fields) if self.heart_mesh else ()
        return heart + (tuple(ChestSize.model_fields) if self.torso_mesh else ())


class Anatomy(Meshes, Pose, HeartSize, ChestSize):
    """A chest, a heart, and the pose of one in the other."""

    __hash__ = Meshes.__hash__

    def part(self, kind: type[_Group]) -> _Group:
        """The keys of one group alone, so that what is built from them can be reused."""
        return kind(**{key: getattr(self, key) for key in kind.model_fields})


class Placement(Settings):
    """Where the electrodes go. The belt's level and spacing are assumptions: Curtin gives neither."""

    belt_height_mm: float = Field(-15.0, ge=-150, le=100)
    """The middle of the belt above the level of V1 and V2."""
    belt_turn_deg: float = Field(0.0, ge=-180, le=180)
    """The belt turned round the chest, its front toward the patient's left."""
    belt_row_spacing_mm: float = Field(45.0, ge=10, le=80)
    """Distance between the belt's rows."""
    belt_front_span_deg: float = Field(160.0, ge=40, le=200)
    """The share of the chest's girth (of 360) that the anterior array covers."""
    belt_back_span_deg: float = Field(120.0, ge=40, le=200)
    """The same for the posterior array."""
    precordial_height_mm: float = Field(0.0, ge=-120, le=120)
    """V1 to V6 moved toward the head."""
    precordial_turn_deg: float = Field(0.0, ge=-60, le=60)
    """V1 to V6 moved round the chest, toward the patient's left."""
    frank: bool = False
    """Add Frank's electrodes, and so the leads X, Y and Z."""
    file: str | None = None
    """A table of further electrodes. A name that already exists moves that electrode."""


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings with others laid over them. Tables merge; anything else is replaced."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables else value
    return result
