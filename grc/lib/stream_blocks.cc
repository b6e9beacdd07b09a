#include <gnuradio/gen2/stream_blocks.h>

#include "blocks/reader/reply_listener.h"
#include "blocks/tag/command_event.h"
#include "files/scenario/scenario.h"
#include "setup.h"
#include "stream_base.h"
#include <gen2/sniffer.h>

namespace gr::gen2
{

namespace
{

// A stream block whose events, and failures, go to the port "events".
class reporting_base : public stream_base
{
  protected:
    void report(const gen2_event &event)
    {
        message_port_pub(d_events, place(event));
    }

    void refuse(const std::string &reason) override
    {
        stream_base::refuse(reason);
        message_port_pub(d_events, sentence("failure", reason));
    }

  private:
    const pmt::pmt_t d_events = add_output("events");
};

class sniffer_impl final : public sniffer, public reporting_base
{
  public:
    explicit sniffer_impl(double rate_hz) : block("gen2_sniffer", sample_stream(), sample_stream(0))
    {
        begin(rate_hz, HOLD_S);
    }

  private:
    static constexpr double HOLD_S = 0.25;

    void restart(double rate_hz) override
    {
        gen2_sniffer_config config{};
        config.rate_hz = rate_hz;
        d_sniffer = create(gen2_sniffer_create, gen2_sniffer_destroy, &config);
    }

    void process(const gr_complex *samples, size_t count) override
    {
        for (size_t done = 0; done < count; report_all())
            done += gen2_sniffer_execute(d_sniffer.get(), samples + done, count - done);
        if (has_output())
            d_outlet.push(samples, count);
    }

    void interrupt() override
    {
        gen2_sniffer_flush(d_sniffer.get());
        report_all();
    }

    void report_all()
    {
        for (gen2_event event; gen2_sniffer_next_event(d_sniffer.get(), &event);) {
            if (event.kind == GEN2_EVENT_FRAME && has_output())
                tag_output(event);
            report(event);
        }
    }

    owned<gen2_sniffer> d_sniffer{nullptr, nullptr};
};

class tag_stream_impl final : public tag_stream, public reporting_base
{
  public:
    tag_stream_impl(identity identity, double rate_hz, double extra_t1_us)
        : block("gen2_tag_stream", sample_stream(), sample_stream()),
          d_identity(std::move(identity))
    {
        d_config.extra_t1_s = extra_t1_us / 1e6;
        restart(TRIAL_RATE_HZ);
        begin(rate_hz);
    }

  private:
    static constexpr double TRIAL_RATE_HZ = 1e6; // refuses a bad identity before any rx_rate tag
    static constexpr double LATENCY_S = 2e-6;    // within every link's T1

    void restart(double rate_hz) override
    {
        d_config.rate_hz = rate_hz;
        d_config.latency_s = std::max(LATENCY_S, 1 / rate_hz);
        d_tag.reset();
        d_tag = make_tag(d_identity, d_config);
        d_sent.resize(std::max<size_t>(1, size_t(LATENCY_S * rate_hz)));
    }

    void process(const gr_complex *samples, size_t count) override
    {
        gen2_station *station = gen2_tag_station(d_tag.get());
        for (size_t done = 0, part = 0; done < count; done += part) {
            part = std::min(d_sent.size(), count - done);
            gen2_station_transmit(station, d_sent.data(), part);
            gen2_station_receive(station, samples + done, part);
            gen2_station_settle(station);
            d_outlet.push(d_sent.data(), part);
            for (gen2_event event; gen2_station_next_event(station, &event);) {
                // A command's start has left by the time it is known.
                if (event.kind == GEN2_EVENT_FRAME && gen2_frame_from_tag(event.frame.type))
                    tag_output(event);
                report(event);
            }
        }
    }

    void interrupt() override
    {
        gen2_station_receive(gen2_tag_station(d_tag.get()), nullptr, 0);
    }

    const identity d_identity;
    gen2_tag_config d_config{};
    owned<gen2_tag> d_tag{nullptr, nullptr};
    std::vector<gr_complex> d_sent;
};

class channel_impl final : public channel, public stream_base
{
  public:
    channel_impl(const field &field, double rate_hz)
        : block("gen2_channel", sample_stream(), sample_stream()), d_scenario(make_scenario(field))
    {
        begin(rate_hz);
    }

  private:
    void restart(double rate_hz) override
    {
        gen2_channel_config config{};
        config.rate_hz = rate_hz;
        config.seed = d_scenario->seed;
        config.air = d_scenario->air;
        config.tags = d_scenario->tags;
        config.tag_count = d_scenario->tag_count;
        d_channel = create(gen2_channel_create, gen2_channel_destroy, &config);
        d_tuned_hz = 0;
    }

    void process(const gr_complex *samples, size_t count) override
    {
        if (std::exchange(d_tuned_hz, d_freq_hz) != d_freq_hz)
            gen2_channel_tune(d_channel.get(), d_freq_hz);
        d_heard.resize(count);
        gen2_channel_execute(d_channel.get(), samples, d_heard.data(), count);
        d_outlet.push(d_heard.data(), count);
    }

    const owned<gen2_scenario> d_scenario;
    owned<gen2_channel> d_channel{nullptr, nullptr};
    double d_tuned_hz = 0;
    std::vector<gr_complex> d_heard;
};

class pie_decoder_impl final : public pie_decoder, public stream_base
{
  public:
    explicit pie_decoder_impl(double rate_hz)
        : block("gen2_pie_decoder", sample_stream(), no_stream())
    {
        begin(rate_hz);
    }

  private:
    void restart(double rate_hz) override
    {
        d_demodulator =
            create(gen2_pie_demodulator_create, gen2_pie_demodulator_destroy, rate_hz, true);
    }

    void process(const gr_complex *samples, size_t count) override
    {
        for (size_t done = 0; done < count;) {
            gen2_pie_event heard;
            done += gen2_pie_demodulator_execute(d_demodulator.get(), samples + done, count - done,
                                                 &heard);
            if (heard == GEN2_PIE_COMMAND)
                publish(*gen2_pie_demodulator_command(d_demodulator.get()));
        }
    }

    void interrupt() override
    {
        gen2_pie_demodulator_skip(d_demodulator.get(), 0, 0);
    }

    void publish(const gen2_pie_command &heard)
    {
        gen2_command command;
        gen2_parse_result parsed = gen2_command_decode(&heard.bits, &command);
        gen2_event event;
        gen2_command_event(&heard, parsed, command.type, &event);
        message_port_pub(d_out, to_pdu({place(event), heard.bits}));
    }

    const pmt::pmt_t d_out = add_output("out");
    owned<gen2_pie_demodulator> d_demodulator{nullptr, nullptr};
};

class backscatter_decoder_impl final : public backscatter_decoder, public stream_base
{
  public:
    backscatter_decoder_impl(const link &link, int bits)
        : block("gen2_backscatter_decoder", sample_stream(), no_stream()), d_link(to_link(link)),
          d_bits(bits)
    {
        require(bits >= 0, "the number of bits must not be negative");
        begin(d_link.rate_hz);
    }

  private:
    void restart(double rate_hz) override
    {
        d_link.rate_hz = rate_hz;
        d_listener =
            create(gen2_reply_listener_create, gen2_reply_listener_destroy, &d_link, d_bits);
    }

    void process(const gr_complex *samples, size_t count) override
    {
        for (size_t done = 0; done < count; publish())
            done += gen2_reply_listener_execute(d_listener.get(), samples + done, count - done);
    }

    void interrupt() override
    {
        gen2_reply_listener_flush(d_listener.get());
        publish();
    }

    void publish()
    {
        gen2_event event;
        if (gen2_reply_listener_next_event(d_listener.get(), &event))
            message_port_pub(d_out, to_pdu({place(event), event.frame.bits}));
    }

    const pmt::pmt_t d_out = add_output("out");
    gen2_link d_link;
    const size_t d_bits;
    owned<gen2_reply_listener> d_listener{nullptr, nullptr};
};

} // namespace

sniffer::sptr sniffer::make(double rate_hz)
{
    return gnuradio::make_block_sptr<sniffer_impl>(rate_hz);
}

tag_stream::sptr tag_stream::make(const identity &identity, double rate_hz, double extra_t1_us)
{
    return gnuradio::make_block_sptr<tag_stream_impl>(identity, rate_hz, extra_t1_us);
}

channel::sptr channel::make(const field &field, double rate_hz)
{
    return gnuradio::make_block_sptr<channel_impl>(field, rate_hz);
}

pie_decoder::sptr pie_decoder::make(double rate_hz)
{
    return gnuradio::make_block_sptr<pie_decoder_impl>(rate_hz);
}

backscatter_decoder::sptr backscatter_decoder::make(const link &link, int bits)
{
    return gnuradio::make_block_sptr<backscatter_decoder_impl>(link, bits);
}

} // namespace gr::gen2
