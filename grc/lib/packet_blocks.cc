// The encoders, the CRCs and the sources. They share a file since each costs a long compilation.
#include <gnuradio/gen2/packet_blocks.h>
#include <gnuradio/gen2/sources.h>

#include "block_base.h"
#include "blocks/reader/reply_listener.h"
#include "mac/codec/command.h"
#include "phy/crc.h"
#include "phy/timing.h"
#include "phy/transmit/backscatter_modulator.h"
#include "phy/transmit/pie_modulator.h"
#include "setup.h"
#include <gen2/prng.h>
#include <gen2/recording.h>

namespace gr::gen2
{

namespace
{

// Renders each frame as a burst. Bursts follow one another, with no samples while none is waiting.
class encoder_base : public block_base
{
  public:
    int general_work(int room, gr_vector_int &, gr_vector_const_void_star &,
                     gr_vector_void_star &outputs) override
    {
        if (!d_outlet.ready() && !d_frames.empty()) {
            if (nitems_written(0) == 0)
                add_tag(0, RX_RATE, pmt::from_double(d_link.rate_hz));
            std::vector<gr_complex> burst = render(d_frames.front());
            d_outlet.push(burst.data(), burst.size());
            d_frames.pop_front();
        }
        return d_outlet.pop(outputs[0], room);
    }

  protected:
    explicit encoder_base(const link &link) : d_link(to_link(link))
    {
        add_input("in",
                  [this](const pmt::pmt_t &frame) { d_frames.push_back(to_packet(frame).bits); });
    }

    virtual std::vector<gr_complex> render(const gen2_bits &bits) = 0;

    void tag_frame(double samples_into_burst, gen2_frame_type type)
    {
        add_tag(double(nitems_written(0)) + samples_into_burst, FRAME,
                pmt::intern(gen2_frame_type_name(type)));
    }

    const gen2_link d_link;

  private:
    std::deque<gen2_bits> d_frames;
};

class pie_encoder_impl final : public pie_encoder, public encoder_base
{
  public:
    pie_encoder_impl(const link &link, double gap_us)
        : block("gen2_pie_encoder", no_stream(), sample_stream()), encoder_base(link),
          d_modulator(create(gen2_pie_modulator_create, gen2_pie_modulator_destroy, &d_link)),
          d_gap(gap_us / 1e6 * d_link.rate_hz)
    {
        double least_us = std::ceil(T4_RTCALS * gen2_link_rtcal(&d_link) * 1e6);
        require(gap_us >= least_us && gap_us <= LONGEST_GAP_US,
                "gap_us must be from " + std::to_string(int(least_us)) + " (T4) to " +
                    std::to_string(LONGEST_GAP_US));
        double lead = gen2_pie_modulator_lead(d_modulator.get());
        d_next_start = gen2_pie_modulator_power(d_modulator.get(), lead, true) +
                       GEN2_SETTLE_S * d_link.rate_hz + lead;
    }

  private:
    static constexpr double T4_RTCALS = 2;
    static constexpr int LONGEST_GAP_US = 1000000;

    std::vector<gr_complex> render(const gen2_bits &bits) override
    {
        gen2_pie_modulator *modulator = d_modulator.get();
        gen2_command command;
        gen2_command_decode(&bits, &command);
        tag_frame(d_next_start - d_rendered, command.type);
        gen2_pie_modulator_begin(modulator, d_next_start, command.type == GEN2_FRAME_QUERY);
        for (size_t i = 0; i < bits.length; i++)
            gen2_pie_modulator_put(modulator, gen2_bits_get(&bits, i, 1));
        d_next_start = gen2_pie_modulator_end(modulator) + d_gap;
        std::vector<gr_complex> burst(
            size_t(d_next_start - gen2_pie_modulator_lead(modulator) - d_rendered));
        gen2_pie_modulator_render(modulator, burst.data(), burst.size());
        d_rendered += double(burst.size());
        return burst;
    }

    const owned<gen2_pie_modulator> d_modulator;
    const double d_gap; // in samples, as are the rest
    double d_next_start, d_rendered = 0;
};

class backscatter_encoder_impl final : public backscatter_encoder, public encoder_base
{
  public:
    backscatter_encoder_impl(const link &link, double clock_error)
        : block("gen2_backscatter_encoder", no_stream(), sample_stream()), encoder_base(link),
          d_blf_hz(d_link.blf_hz * (1 + clock_error))
    {
        require(std::abs(clock_error) <= 0.5, "clock_error must be from -0.5 to 0.5");
    }

  private:
    static constexpr double TRAILING_BITS = 4; // in which a decoder makes up its mind

    std::vector<gr_complex> render(const gen2_bits &bits) override
    {
        gen2_backscatter reply = {
            d_link.coding, d_link.trext, GEN2_QUIET_PERIODS / d_link.blf_hz, d_blf_hz, 0, &bits};
        tag_frame(reply.start_s * d_link.rate_hz, GEN2_FRAME_REPLY);
        double end_s = gen2_backscatter_end_s(&reply) + TRAILING_BITS * d_link.coding / d_blf_hz;
        std::vector<gr_complex> burst(size_t(end_s * d_link.rate_hz));
        gen2_backscatter_modulator modulator;
        gen2_backscatter_modulator_init(&modulator, &reply, d_link.rate_hz);
        gen2_backscatter_modulator_add(&modulator, 1, 0, burst.data(), burst.size());
        return burst;
    }

    const double d_blf_hz;
};

bool is_crc5(int width)
{
    require(width == 5 || width == 16, "a CRC's width must be 5 or 16");
    return width == 5;
}

class crc_append_impl final : public crc_append, public block_base
{
  public:
    explicit crc_append_impl(int width) : block("gen2_crc_append", no_stream(), no_stream())
    {
        auto *append = is_crc5(width) ? gen2_crc5_append : gen2_crc16_append;
        add_input("in", [this, append, out = add_output("out")](const pmt::pmt_t &message) {
            packet frame = to_packet(message);
            require(append(&frame.bits), "the frame has no room for a CRC");
            message_port_pub(out, to_pdu(frame));
        });
    }
};

class crc_check_impl final : public crc_check, public block_base
{
  public:
    crc_check_impl(int width, bool keep_crc)
        : block("gen2_crc_check", no_stream(), no_stream()),
          d_is_good(is_crc5(width) ? gen2_crc5_ok : gen2_crc16_ok), d_cut(keep_crc ? 0 : width)
    {
        add_input("in", [this](const pmt::pmt_t &message) { check(to_packet(message)); });
    }

  private:
    void check(packet frame)
    {
        bool good = d_is_good(&frame.bits);
        frame.bits.length -= good ? d_cut : 0;
        frame.metadata =
            pmt::dict_add(frame.metadata, pmt::intern("crc"), pmt::intern(good ? "ok" : "bad"));
        message_port_pub(good ? d_ok : d_fail, to_pdu(frame));
    }

    bool (*const d_is_good)(const gen2_bits *);
    const int d_cut;
    const pmt::pmt_t d_ok = add_output("ok"), d_fail = add_output("fail");
};

class prng_source_impl final : public prng_source
{
  public:
    prng_source_impl(int seed, int bits_per_byte)
        : block("gen2_prng_source", no_stream(), io_signature::make(1, 1, sizeof(uint8_t))),
          d_prng(gen2_prng_seeded(uint16_t(seed))), d_width(bits_per_byte)
    {
        require(seed >= 0 && seed <= UINT16_MAX, "seed must be from 0 to 0xFFFF");
        require(bits_per_byte >= 1 && bits_per_byte <= 8, "bits_per_byte must be from 1 to 8");
    }

    int general_work(int room, gr_vector_int &, gr_vector_const_void_star &,
                     gr_vector_void_star &outputs) override
    {
        std::generate_n(static_cast<uint8_t *>(outputs[0]), room,
                        [this] { return gen2_prng_bits(&d_prng, d_width); });
        return room;
    }

  private:
    gen2_prng d_prng;
    const unsigned d_width;
};

class recording_source_impl final : public recording_source, public block_base
{
  public:
    recording_source_impl(const std::string &path, double rate_hz, const std::string &format)
        : block("gen2_recording_source", no_stream(), sample_stream())
    {
        require(!path.empty(), "give the path of a recording");
        require(rate_hz >= 0 && std::isfinite(rate_hz), "rate_hz must be a number, 0 or more");
        gen2_recording_config config{};
        config.path = path.c_str();
        config.format = or_null(format);
        config.rate_hz = rate_hz;
        d_recording = create(gen2_recording_open, gen2_recording_close, &config);
        d_rate_hz = gen2_recording_get_info(d_recording.get())->rate_hz;
        require(d_rate_hz > 0, path + " does not give its sample rate, so give the block one");
        log_warnings();
    }

    double rate_hz() const override
    {
        return d_rate_hz;
    }

    int general_work(int room, gr_vector_int &, gr_vector_const_void_star &,
                     gr_vector_void_star &outputs) override
    {
        if (!d_outlet.ready() && !read_block()) {
            log_warnings();
            return WORK_DONE;
        }
        return d_outlet.pop(outputs[0], room);
    }

  private:
    bool read_block()
    {
        gen2_sample_block block{};
        gen2_error error;
        if (gen2_recording_read(d_recording.get(), &block, &error) != GEN2_OK)
            refuse(error.message);
        if (!block.count)
            return false;
        std::vector<gr_complex> samples(block.samples, block.samples + block.count);
        restore_scale(samples);
        block.samples = samples.data();
        push_block(block, d_rate_hz);
        return true;
    }

    // The library scales extreme values. The stream has the file's own, where a float holds them.
    void restore_scale(std::vector<gr_complex> &samples) const
    {
        constexpr double WIDEST_GAIN = 1e30;
        double gain = gen2_recording_get_info(d_recording.get())->gain;
        if (gain != 1 && gain < WIDEST_GAIN && gain > 1 / WIDEST_GAIN)
            for (gr_complex &sample : samples)
                sample /= float(gain);
    }

    void log_warnings()
    {
        while (const char *warning = gen2_recording_next_warning(d_recording.get()))
            log(spdlog::level::warn, warning);
    }

    owned<gen2_recording> d_recording{nullptr, nullptr};
    double d_rate_hz;
};

} // namespace

pie_encoder::sptr pie_encoder::make(const link &link, double gap_us)
{
    return gnuradio::make_block_sptr<pie_encoder_impl>(link, gap_us);
}

backscatter_encoder::sptr backscatter_encoder::make(const link &link, double clock_error)
{
    return gnuradio::make_block_sptr<backscatter_encoder_impl>(link, clock_error);
}

crc_append::sptr crc_append::make(int width)
{
    return gnuradio::make_block_sptr<crc_append_impl>(width);
}

crc_check::sptr crc_check::make(int width, bool keep_crc)
{
    return gnuradio::make_block_sptr<crc_check_impl>(width, keep_crc);
}

prng_source::sptr prng_source::make(int seed, int bits_per_byte)
{
    return gnuradio::make_block_sptr<prng_source_impl>(seed, bits_per_byte);
}

recording_source::sptr recording_source::make(const std::string &path, double rate_hz,
                                              const std::string &format)
{
    return gnuradio::make_block_sptr<recording_source_impl>(path, rate_hz, format);
}

} // namespace gr::gen2
