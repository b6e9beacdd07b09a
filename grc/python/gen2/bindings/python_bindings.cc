#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <gnuradio/gen2/packet_blocks.h>
#include <gnuradio/gen2/radio_blocks.h>
#include <gnuradio/gen2/sources.h>
#include <gnuradio/gen2/stream_blocks.h>

namespace py = pybind11;
namespace gen2 = gr::gen2;
using namespace pybind11::literals;
using text = std::string;

namespace
{

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

gen2::link make_link(const text &name, double rate_hz, double tari_us, bool trext,
                     const text &modulation, double extra_t1_us)
{
    return gen2::completed({name, rate_hz, tari_us, trext, modulation, extra_t1_us});
}

// The command may be a PMT, or the Python name, dict or None that stands for one.
gen2::reader::sptr make_reader(const gen2::link &link, const gen2::radio &radio,
                               const gen2::field &field, const gen2::backend &backend,
                               const py::object &command, const text &then)
{
    py::object message = py::isinstance<pmt::pmt_base>(command)
                             ? command
                             : py::module::import("pmt").attr("to_pmt")(command);
    return gen2::reader::make(link, radio, field, backend, message.cast<pmt::pmt_t>(), then);
}

void bind_options(py::module &module)
{
    py::class_<gen2::link>(module, "link", "The radio link; a rate or Tari of 0 is chosen to fit.")
        .def(py::init(&make_link), "name"_a = "fm0-40", "rate_hz"_a = 0, "tari_us"_a = 0,
             "trext"_a = false, "modulation"_a = "dsb-ask", "extra_t1_us"_a = 0)
        .def("__repr__", [](const gen2::link &link) { return link.name; })
        .def_readonly("rate_hz", &gen2::link::rate_hz)
        .def_readonly("tari_us", &gen2::link::tari_us)
        .def_property_readonly("blf_hz", &gen2::blf_hz)
        .def_property_readonly("bit_rate_hz", &gen2::bit_rate_hz);
    py::class_<gen2::radio>(module, "radio", "Simulated air, or a USRP as 'uhd:ARGS'.")
        .def(py::init<text, double, text, double, double, double>(), "device"_a = "sim",
             "freq_hz"_a = 0, "region"_a = "", "tx_gain_db"_a = 0, "rx_gain_db"_a = 0,
             "latency_us"_a = 0);
    py::class_<gen2::field>(module, "field", "Simulated tags and their air.")
        .def(py::init<int, text, uint64_t, std::optional<double>>(), "tags"_a = gen2::field().tags,
             "scenario"_a = "", "seed"_a = gen2::field().seed, "noise_db_hz"_a = py::none());
    py::class_<gen2::backend>(module, "backend", "Who knows the tags' secrets.")
        .def(py::init<text, text, text, text, text>(), "suite"_a = "paper", "database"_a = "",
             "server"_a = "", "credentials"_a = "", "secret"_a = "");
    py::class_<gen2::identity>(module, "identity", "A tag file, or an EPC, a secret or both.")
        .def(py::init<text, text, text, uint64_t>(), "epc"_a = "", "secret"_a = "", "file"_a = "",
             "seed"_a = 0);
}

void bind_radio_blocks(py::module &module)
{
    block_class<gen2::reader>(module, "reader", "Inventory, access and authentication.")
        .def(py::init(&make_reader), "link"_a = gen2::link(), "radio"_a = gen2::radio(),
             "field"_a = gen2::field(), "backend"_a = gen2::backend(), "command"_a = "inventory",
             "then"_a = "finish")
        .def("rate_hz", &gen2::reader::rate_hz);
    block_class<gen2::tag>(module, "tag", "An emulated tag on a USRP.")
        .def(py::init(&gen2::tag::make), "identity"_a, "radio"_a, "rate_hz"_a = 2e6,
             "extra_t1_us"_a = 0, "duration_s"_a = 0)
        .def("rate_hz", &gen2::tag::rate_hz);
}

void bind_stream_blocks(py::module &module)
{
    block_class<gen2::sniffer>(module, "sniffer", "Decodes both sides of a conversation.")
        .def(py::init(&gen2::sniffer::make), "rate_hz"_a = 0);
    block_class<gen2::tag_stream>(module, "tag_stream", "A reader's signal in, replies out.")
        .def(py::init(&gen2::tag_stream::make), "identity"_a, "rate_hz"_a = 0, "extra_t1_us"_a = 0);
    block_class<gen2::channel>(module, "channel", "What a reader sends in, what it hears out.")
        .def(py::init(&gen2::channel::make), "field"_a = gen2::field(), "rate_hz"_a = 0);
    block_class<gen2::pie_decoder>(module, "pie_decoder", "Reader commands as PDUs.")
        .def(py::init(&gen2::pie_decoder::make), "rate_hz"_a = 0);
    block_class<gen2::backscatter_decoder>(module, "backscatter_decoder", "Tag replies as PDUs.")
        .def(py::init(&gen2::backscatter_decoder::make), "link"_a, "bits"_a = 0);
}

void bind_packet_blocks(py::module &module)
{
    block_class<gen2::pie_encoder>(module, "pie_encoder", "PDUs as reader commands.")
        .def(py::init(&gen2::pie_encoder::make), "link"_a, "gap_us"_a = 2000);
    block_class<gen2::backscatter_encoder>(module, "backscatter_encoder", "PDUs as tag replies.")
        .def(py::init(&gen2::backscatter_encoder::make), "link"_a, "clock_error"_a = 0);
    block_class<gen2::crc_append>(module, "crc_append", "Adds the standard's CRC-5 or CRC-16.")
        .def(py::init(&gen2::crc_append::make), "width"_a = 16);
    block_class<gen2::crc_check>(module, "crc_check", "Sorts frames by their CRC.")
        .def(py::init(&gen2::crc_check::make), "width"_a = 16, "keep_crc"_a = false);
}

void bind_sources(py::module &module)
{
    block_class<gen2::prng_source>(module, "prng_source", "The PRNG of Caballero-Gil et al.")
        .def(py::init(&gen2::prng_source::make), "seed"_a, "bits_per_byte"_a = 1);
    block_class<gen2::recording_source>(module, "recording_source", "What gen2 decode reads.")
        .def(py::init(&gen2::recording_source::make), "path"_a, "rate_hz"_a = 0, "format"_a = "")
        .def("rate_hz", &gen2::recording_source::rate_hz);
}

} // namespace

PYBIND11_MODULE(gen2_python, module)
{
    py::module::import("gnuradio.gr");
    bind_options(module);
    bind_radio_blocks(module);
    bind_stream_blocks(module);
    bind_packet_blocks(module);
    bind_sources(module);
}
