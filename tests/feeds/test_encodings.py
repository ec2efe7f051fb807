"""Names come out as they were written, or a message says which file is in doubt and what to do."""

import pytest

from esdg import EsdgError, EsdgWarning, Network
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CLEAN, quietly, warnings_of, write_feed

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")
WESTERN = [
    ["Plaza de España", "Núñez de Balboa", "Argüelles", "Estación del Arte"],
    ["Zürich Süd", "Bahnhofstraße", "Köln/Messe", "Gänsemarkt"],
    ["Châtelet – Les Halles", "Sacré-Cœur", "Gare de l’Est", "École Militaire"],
    ["São João", "Praça da Sé", "Conceição", "Tatuapé"],
]
FOREIGN = {
    "cp1251": ["Ольховая улица", "Берёзовая аллея", "Площадь Революции", "Кедровый переулок"],
    "shift_jis": ["東京駅八重洲口", "新宿三丁目", "さいたま新都心", "お台場海浜公園"],
}


def feed_of(folder, names, encoding):
    rows = [f"{stop},{name},1,1.0{at}" for at, (stop, name) in enumerate(zip("ABCD", names, strict=True))]
    return write_feed(folder, stops="\n".join(["stop_id,stop_name,stop_lat,stop_lon", *rows]).encode(encoding))


def names_in(network):
    return network._contents.stops["stop_name"]


@pytest.mark.parametrize(
    "names",
    [
        WESTERN[2],
        FOREIGN["cp1251"],
        *(pytest.param(names, marks=pytest.mark.slow) for names in (*WESTERN[:2], WESTERN[3], FOREIGN["shift_jis"])),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_unicode_needs_no_option_and_is_not_spoilt_by_one(tmp_path, names, encoding):
    feed = feed_of(tmp_path, names, encoding)
    assert names_in(Network.from_gtfs(feed)) == names_in(Network.from_gtfs(feed, encoding="cp1251")) == names


@pytest.mark.parametrize("names", WESTERN)
def test_windows_1252_is_read_with_a_note_even_when_strict(tmp_path, names):
    with pytest.warns(EsdgWarning, match=r"Windows-1252.*--encoding.*stops\.txt"):
        assert names_in(Network.from_gtfs(feed_of(tmp_path, names, "cp1252"), strict=True)) == names


@pytest.mark.parametrize("encoding", FOREIGN)
def test_other_code_pages_are_declined_until_named(tmp_path, encoding):
    feed = feed_of(tmp_path, FOREIGN[encoding], encoding)
    with pytest.raises(EsdgError, match=r"stops\.txt.*--encoding"):
        Network.from_gtfs(feed)
    assert names_in(Network.from_gtfs(feed, encoding=encoding)) == FOREIGN[encoding]


def test_the_shared_cyrillic_feed(shared, tmp_path):
    build = "build", shared / "cases/cp1251", "-o", tmp_path / "net"
    assert "--encoding" in refusal(*build)
    esdg(*build, "--encoding", "cp1251")
    assert "Ольховая" in esdg("stops", tmp_path / "net").stdout


@pytest.mark.parametrize("byte", [b"\xe9", b"\x81", b"\xff"])
def test_one_bad_byte_in_utf_8_never_passes_in_silence(tmp_path, byte):
    stops = CLEAN["stops"].replace("Alder", "Zürich").encode().replace(b"Cedar", b"C" + byte + b"dar")
    feed = write_feed(tmp_path, stops=stops)
    with pytest.raises((EsdgError, EsdgWarning), match=r"stops\.txt.*--encoding|--encoding.*stops\.txt"):
        Network.from_gtfs(feed)
    with pytest.raises(EsdgError, match=r"stops\.txt line 4"):
        Network.from_gtfs(feed, encoding="utf-8")


def test_the_note_is_kept_with_the_network(tmp_path):
    quietly(feed_of(tmp_path, WESTERN[0], "cp1252")).save(tmp_path / "net")
    assert warnings_of(Network.load(tmp_path / "net")) == {"not_unicode": (1, "stops.txt")}


@pytest.mark.parametrize("name", ["klingon", "base64", 1251])
def test_an_unknown_encoding_is_refused(tmp_path, name):
    with pytest.raises(EsdgError, match="is no encoding"):
        Network.from_gtfs(write_feed(tmp_path), encoding=name)
