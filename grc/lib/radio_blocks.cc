#include <gnuradio/gen2/radio_blocks.h>

#include "radio_base.h"
#include "reader_command.h"

namespace gr::gen2
{

namespace
{

class reader_impl final : public reader, public radio_base
{
  public:
    reader_impl(const link &link, const radio &radio, const field &field, const backend &backend,
                const pmt::pmt_t &command, const std::string &then)
        : block("gen2_reader", no_stream(), sample_stream()),
          d_then(sequel(choice("then", then, {"finish", "wait", "repeat"}))),
          d_first(first_command(command, d_then)), d_rig(link, radio, field, backend)
    {
        d_rate_hz = d_rig.config.link.rate_hz;
        d_first.value_or(reader_command(pmt::intern("inventory"))).check(d_rig);
        add_input("commands", [this](const pmt::pmt_t &message) { take(message); });
    }

    double rate_hz() const override
    {
        return d_rate_hz;
    }

    // Unlocking a flowgraph starts it again. That must neither write to tags again nor undo a stop.
    bool start() override
    {
        if (d_first && (!d_started || (d_then == sequel::FINISH && !d_first->changes_tags())))
            d_waiting.push_front(*d_first);
        d_started = true;
        return radio_base::start();
    }

  private:
    enum class sequel {
        FINISH,
        WAIT,
        REPEAT
    };
    static constexpr size_t MOST_WAITING = 10000;

    static std::optional<reader_command> first_command(const pmt::pmt_t &message, sequel then)
    {
        if (pmt::is_null(message)) {
            require(then != sequel::FINISH, "a reader with no command must wait or repeat");
            return {};
        }
        reader_command command(message);
        require(!command.is_stop(), "the first command cannot be stop");
        return command;
    }

    void take(const pmt::pmt_t &message)
    {
        reader_command command(message);
        if (command.is_stop()) {
            d_waiting.clear();
            d_repeated.reset();
            cancel_job();
            return;
        }
        require(d_waiting.size() < MOST_WAITING,
                "a command was dropped: " + std::to_string(MOST_WAITING) + " are waiting");
        d_waiting.push_back(command);
    }

    job next_job() override
    {
        if (d_failed)
            d_repeated.reset();
        std::optional<reader_command> command = d_repeated;
        if (!d_waiting.empty()) {
            command = d_waiting.front();
            d_waiting.pop_front();
        }
        if (!command)
            return {};
        if (d_then == sequel::REPEAT && !command->changes_tags())
            d_repeated = command;
        return [this, command = *command] {
            return command.carry_out(
                d_rig, [this](gen2_station *station) { run(d_rig.device.get(), station); });
        };
    }

    bool waits() const override
    {
        return d_then != sequel::FINISH;
    }

    const sequel d_then;
    const std::optional<reader_command> d_first;
    reader_rig d_rig;
    std::deque<reader_command> d_waiting;
    std::optional<reader_command> d_repeated;
    bool d_started = false;
};

class tag_impl final : public tag, public radio_base
{
  public:
    tag_impl(identity identity, const radio &radio, double rate_hz, double extra_t1_us,
             double duration_s)
        : block("gen2_tag", no_stream(), sample_stream()), d_identity(std::move(identity))
    {
        require(!simulated(radio), "a tag needs a USRP of its own; to simulate one, use the "
                                   "reader's field or tag_stream");
        require(radio.freq_hz > 0 && radio.region.empty(),
                "nothing is transmitted without an explicit frequency: the reader's, which must "
                "not hop");
        d_config.rate_hz = rate_hz;
        d_config.extra_t1_s = extra_t1_us / 1e6;
        d_config.duration_s = duration_s;
        make_tag(d_identity, d_config); // refuses a bad one before a radio is opened

        gen2_radio_config wanted{};
        wanted.rate_hz = rate_hz;
        wanted.freq_hz = radio.freq_hz;
        d_radio = open_radio(radio, wanted);
        gen2_radio_status status = status_of(d_radio.get());
        d_config.rate_hz = d_rate_hz = status.rate_hz;
        d_config.latency_s = status.latency_s;
    }

    double rate_hz() const override
    {
        return d_rate_hz;
    }

    bool start() override
    {
        d_due = true;
        return radio_base::start();
    }

  private:
    job next_job() override
    {
        if (!std::exchange(d_due, false))
            return {};
        return [this] { return emulate(); };
    }

    bool waits() const override
    {
        return false;
    }

    pmt::pmt_t emulate()
    {
        owned<gen2_tag> tag = make_tag(d_identity, d_config);
        run(d_radio.get(), gen2_tag_station(tag.get()));
        gen2_tag_stats stats;
        gen2_tag_get_stats(tag.get(), &stats);
        return summary({{"air_s", pmt::from_double(stats.air_s)},
                        {"commands", pmt::from_long(stats.commands)},
                        {"replies", pmt::from_long(stats.replies)},
                        {"late_replies", pmt::from_long(stats.late_replies)},
                        {"stores", pmt::from_long(stats.stores)},
                        {"failed_stores", pmt::from_long(stats.failed_stores)},
                        {"dropped_events", pmt::from_long(stats.dropped_events)}},
                       status_of(d_radio.get()));
    }

    const identity d_identity;
    gen2_tag_config d_config{};
    owned<gen2_radio> d_radio{nullptr, nullptr};
    bool d_due = false;
};

} // namespace

reader::sptr reader::make(const link &link, const radio &radio, const field &field,
                          const backend &backend, const pmt::pmt_t &command,
                          const std::string &then)
{
    return gnuradio::make_block_sptr<reader_impl>(link, radio, field, backend, command, then);
}

tag::sptr tag::make(const identity &identity, const radio &radio, double rate_hz,
                    double extra_t1_us, double duration_s)
{
    return gnuradio::make_block_sptr<tag_impl>(identity, radio, rate_hz, extra_t1_us, duration_s);
}

} // namespace gr::gen2
