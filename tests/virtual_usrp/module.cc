// Registers the virtual USRP with libuhd as the device type "virt".
#include "virtual_usrp/usrp.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/log.hpp>

namespace
{

using strings = std::vector<std::string>;
using subdevs = uhd::usrp::subdev_spec_t;

// The model, shared by a device and its streamers.
struct model {
    std::unique_ptr<virtual_usrp, void (*)(virtual_usrp *)> usrp{nullptr, virtual_usrp_destroy};
    std::mutex mutex;

    template <typename Function, typename... Arguments>
    auto call(Function function, Arguments... arguments)
    {
        const std::lock_guard<std::mutex> lock(mutex);
        if (virtual_usrp_has_vanished(usrp.get()))
            throw uhd::io_error("the virtual USRP was unplugged");
        return function(usrp.get(), arguments...);
    }
};

template <typename Base, int Direction>
struct streamer : Base {
    const std::shared_ptr<model> device;
    const uhd::stream_args_t stream;
    size_t packet;

    streamer(std::shared_ptr<model> shared, const uhd::stream_args_t &arguments,
             const virtual_stream &layout)
        : device(std::move(shared)), stream(arguments)
    {
        gen2_error error;
        packet = device->call(virtual_usrp_set_stream, Direction, &layout, &error);
        if (!packet)
            throw uhd::runtime_error(error.message);
    }
    size_t get_num_channels() const override
    {
        return std::max<size_t>(stream.channels.size(), 1);
    }
    size_t get_max_num_samps() const override
    {
        return packet;
    }
};

struct receiver : streamer<uhd::rx_streamer, VIRTUAL_RX> {
    using streamer::streamer;

    // One packet at a time, which UHD allows of any call.
    size_t recv(const buffs_type &buffers, size_t count, uhd::rx_metadata_t &metadata,
                double timeout, bool /* one_packet */) override
    {
        gen2_sample *const each[] = {static_cast<gen2_sample *>(buffers[0]),
                                     static_cast<gen2_sample *>(buffers[buffers.size() - 1])};
        auto got = device->call(virtual_usrp_receive, each, count, timeout);
        metadata.reset();
        metadata.error_code = static_cast<uhd::rx_metadata_t::error_code_t>(got.code);
        metadata.out_of_sequence = got.out_of_sequence;
        metadata.more_fragments = got.more_fragments;
        metadata.has_time_spec = !std::isnan(got.time_s);
        metadata.time_spec = metadata.has_time_spec ? got.time_s : 0;
        return got.count;
    }

    void issue_stream_cmd(const uhd::stream_cmd_t &command) override
    {
        gen2_error error;
        if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
            device->call(virtual_usrp_stop);
        else if (device->call(virtual_usrp_start,
                              command.stream_now ? NAN : command.time_spec.get_real_secs(), &error))
            throw uhd::runtime_error(error.message);
    }
};

struct transmitter : streamer<uhd::tx_streamer, VIRTUAL_TX> {
    using streamer::streamer;
    const bool next_burst = stream.args.get("underflow_policy", "") == "next_burst";

    size_t send(const buffs_type &buffers, size_t count, const uhd::tx_metadata_t &metadata,
                double /* timeout */) override
    {
        double time_s = metadata.has_time_spec ? metadata.time_spec.get_real_secs() : NAN;
        return device->call(virtual_usrp_send, static_cast<const gen2_sample *>(buffers[0]),
                            virtual_packet{count, time_s, 0, false, metadata.end_of_burst, false},
                            next_burst);
    }

    bool recv_async_msg(uhd::async_metadata_t &metadata, double /* timeout */) override
    {
        virtual_packet report;
        if (!device->call(virtual_usrp_next_report, &report))
            return false;
        metadata.channel = 0;
        metadata.event_code = static_cast<uhd::async_metadata_t::event_code_t>(report.code);
        metadata.has_time_spec = true;
        metadata.time_spec = report.time_s;
        return true;
    }
};

class virtual_device : public uhd::device
{
    const std::shared_ptr<model> shared = std::make_shared<model>();
    const virtual_model *kind;
    subdevs front_ends;
    std::weak_ptr<uhd::tx_streamer> last_transmitter;

    template <typename Type>
    uhd::property<Type> &node(const std::string &path)
    {
        return _tree->create<Type>("/mboards/0/" + path);
    }

    void setting(const std::string &path, int index, size_t unit = 0)
    {
        auto which = static_cast<virtual_setting>(index);
        node<double>(path)
            .add_coerced_subscriber(
                [=](double to) { shared->call(virtual_usrp_set, which, unit, to); })
            .set_publisher([=] { return shared->call(virtual_usrp_get, which, unit); });
    }

    void range(const std::string &path, virtual_range values)
    {
        node<uhd::meta_range_t>(path).set({values.from, values.to, values.step});
    }

    size_t front_end_of(const uhd::usrp::subdev_spec_pair_t &wanted) const
    {
        auto found = std::find(front_ends.begin(), front_ends.end(), wanted);
        if (found == front_ends.end())
            throw uhd::value_error("there is no front end " + wanted.db_name + ":" +
                                   wanted.sd_name);
        return found - front_ends.begin();
    }

    void add_corrections(const std::string &front, size_t unit)
    {
        node<bool>(front + "dc_offset/enable").add_coerced_subscriber([=](bool on) {
            shared->call(virtual_usrp_set, VIRTUAL_DC_CORRECTION, unit, on);
        });
        if (kind->has_ad9361)
            node<bool>(front + "iq_balance/enable").add_coerced_subscriber([=](bool tracks) {
                gen2_error error;
                if (!tracks && shared->call(virtual_usrp_calibrate, &error))
                    throw uhd::runtime_error(error.message);
            });
    }

    void add_channel(const std::string &x, int direction, size_t unit, const strings &antennas)
    {
        const std::string dsp = x + "_dsps/" + std::to_string(unit) + "/";
        const std::string board = front_ends[unit].db_name,
                          codec = x + "_codecs/" + board + "/gains";
        const std::string front =
            "dboards/" + board + "/" + x + "_frontends/" + front_ends[unit].sd_name + "/";
        double clock_hz = shared->call(virtual_usrp_get, VIRTUAL_CLOCK_RATE, 0);
        double fastest_hz = clock_hz != 0 ? clock_hz : VIRTUAL_FASTEST_CLOCK_HZ;
        setting(dsp + "rate/value", VIRTUAL_RATE);
        range(dsp + "rate/range", {fastest_hz / 512, fastest_hz, 0});
        setting(dsp + "freq/value", VIRTUAL_RX_SHIFT + direction, unit);
        range(dsp + "freq/range", {-fastest_hz / 2, fastest_hz / 2, 0});
        node<std::string>(front + "name").set("virtual");
        setting(front + "freq/value", VIRTUAL_RX_LO + direction, unit);
        range(front + "freq/range", kind->freq);
        node<double>(front + "bandwidth/value").set(40e6);
        setting(front + "gains/PGA/value", VIRTUAL_RX_GAIN + direction, unit);
        range(front + "gains/PGA/range", kind->gain[direction]);
        if (!_tree->exists("/mboards/0/" + codec))
            node<std::string>(codec);
        node<std::string>(front + "antenna/value").set(antennas[0]);
        node<strings>(front + "antenna/options").set(antennas);
        node<uhd::sensor_value_t>(front + "sensors/lo_locked").set_publisher([this] {
            return uhd::sensor_value_t("LO", shared->call(virtual_usrp_is_locked), "yes", "no");
        });
        if (direction == VIRTUAL_RX)
            add_corrections(front, unit);
    }

    void add_direction(const std::string &x, int direction, const strings &antennas)
    {
        node<subdevs>(x + "_subdev_spec")
            .add_coerced_subscriber([this](const subdevs &chosen) {
                for (const auto &each : chosen)
                    front_end_of(each);
            })
            .set(front_ends);
        for (size_t unit = 0; unit < front_ends.size(); unit++)
            add_channel(x, direction, unit, antennas);
    }

    virtual_stream layout_of(const std::string &x, const uhd::stream_args_t &stream) const
    {
        if (stream.cpu_format != "fc32" || stream.channels.size() > 2)
            throw uhd::value_error("the virtual USRP streams only fc32, on up to two channels");
        const subdevs chosen = _tree->access<subdevs>("/mboards/0/" + x + "_subdev_spec").get();
        virtual_stream layout{};
        layout.spp = stream.args.cast<size_t>("spp", 0);
        layout.frame_bytes = stream.args.cast<size_t>("recv_frame_size", 0);
        for (size_t channel : stream.channels.empty() ? std::vector<size_t>{0} : stream.channels) {
            layout.channel[layout.channels] = channel;
            layout.front_end[layout.channels++] = front_end_of(chosen.at(channel));
        }
        return layout;
    }

  public:
    explicit virtual_device(const uhd::device_addr_t &arguments)
    {
        gen2_error error;
        shared->usrp.reset(virtual_usrp_create(arguments.to_string().c_str(), &error));
        if (!shared->usrp)
            throw uhd::value_error(error.message);
        kind = shared->call(virtual_usrp_model);
        front_ends = subdevs(kind->subdevs);
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Virtual device");
        node<std::string>("name").set(kind->name);
        node<std::string>("clock_source/value").set("internal");
        node<std::string>("time_source/value").set("internal");
        setting("tick_rate", VIRTUAL_CLOCK_RATE);
        node<uhd::time_spec_t>("time/cmd").set(0.0);
        node<uhd::time_spec_t>("time/now")
            .add_coerced_subscriber([this](const uhd::time_spec_t &time) {
                shared->call(virtual_usrp_set, VIRTUAL_TIME, 0, time.get_real_secs());
            })
            .set_publisher([this] { return shared->call(virtual_usrp_get, VIRTUAL_TIME, 0); });
        node<uhd::sensor_value_t>(shared->call(virtual_usrp_is_paced) ? "sensors/paced"
                                                                      : "sensors/virtual_time")
            .set({"Clock", true, "yes", "no"});
        add_direction("rx", VIRTUAL_RX, {"TX/RX", "RX2"});
        add_direction("tx", VIRTUAL_TX, {"TX/RX"});
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &stream) override
    {
        return std::make_shared<receiver>(shared, stream, layout_of("rx", stream));
    }
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t &stream) override
    {
        auto made = std::make_shared<transmitter>(shared, stream, layout_of("tx", stream));
        last_transmitter = made;
        return made;
    }
    bool recv_async_msg(uhd::async_metadata_t &metadata, double timeout) override
    {
        auto sender = last_transmitter.lock();
        return sender && sender->recv_async_msg(metadata, timeout);
    }
};

__attribute__((constructor)) void register_virtual_device()
{
    uhd::device::register_device(
        [](const uhd::device_addr_t &hint) {
            bool found = hint.get("type", "") == "virt";
            if (found && hint.get("images", "") == "0") {
                UHD_LOG_WARNING("VIRT", "There is no firmware image to load.");
                found = false;
            }
            return uhd::device_addrs_t(found ? 1 : 0, hint);
        },
        [](const uhd::device_addr_t &found) { return std::make_shared<virtual_device>(found); },
        uhd::device::USRP);
}

} // namespace
