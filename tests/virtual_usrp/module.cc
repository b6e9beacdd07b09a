// Registers the virtual USRP with libuhd as the device type "virt".
#include "virtual_usrp/usrp.h"

#include <cmath>
#include <mutex>
#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>

namespace
{

using strings = std::vector<std::string>;
constexpr size_t FULL_PACKET = 2040;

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

size_t packet_size(const uhd::stream_args_t &stream)
{
    if (stream.cpu_format != "fc32")
        throw uhd::value_error("the virtual USRP streams only fc32");
    return stream.args.has_key("spp") ? std::min(std::stoul(stream.args["spp"]), FULL_PACKET)
                                      : FULL_PACKET;
}

template <typename Base>
struct streamer : Base {
    const std::shared_ptr<model> device;
    const uhd::stream_args_t stream;
    const size_t packet;

    streamer(std::shared_ptr<model> shared, const uhd::stream_args_t &arguments)
        : device(std::move(shared)), stream(arguments), packet(packet_size(arguments))
    {
    }
    size_t get_num_channels() const override
    {
        return 1;
    }
    size_t get_max_num_samps() const override
    {
        return packet;
    }
};

struct receiver : streamer<uhd::rx_streamer> {
    using streamer::streamer;

    // One packet at a time, which UHD allows of any call.
    size_t recv(const buffs_type &buffers, size_t count, uhd::rx_metadata_t &metadata,
                double timeout, bool /* one_packet */) override
    {
        auto got = device->call(virtual_usrp_receive, static_cast<gen2_sample *>(buffers[0]),
                                std::min(count, packet), timeout);
        metadata.reset();
        metadata.error_code = static_cast<uhd::rx_metadata_t::error_code_t>(got.code);
        metadata.out_of_sequence = got.out_of_sequence;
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

struct transmitter : streamer<uhd::tx_streamer> {
    using streamer::streamer;
    const bool next_burst = stream.args.get("underflow_policy", "") == "next_burst";

    size_t send(const buffs_type &buffers, size_t count, const uhd::tx_metadata_t &metadata,
                double /* timeout */) override
    {
        double time_s = metadata.has_time_spec ? metadata.time_spec.get_real_secs() : NAN;
        return device->call(virtual_usrp_send, static_cast<const gen2_sample *>(buffers[0]),
                            virtual_packet{count, time_s, 0, false, metadata.end_of_burst},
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

    template <typename Type>
    uhd::property<Type> &node(const std::string &path)
    {
        return _tree->create<Type>("/mboards/0/" + path);
    }

    void setting(const std::string &path, int index)
    {
        auto which = static_cast<virtual_setting>(index);
        node<double>(path)
            .add_coerced_subscriber([=](double to) { shared->call(virtual_usrp_set, which, to); })
            .set_publisher([=] { return shared->call(virtual_usrp_get, which); });
    }

    void add_direction(const std::string &x, int side, const strings &antennas,
                       const uhd::meta_range_t &gains)
    {
        const std::string dsp = x + "_dsps/0/", front = "dboards/A/" + x + "_frontends/0/";
        double clock_hz = shared->call(virtual_usrp_get, VIRTUAL_CLOCK_RATE);
        node<uhd::usrp::subdev_spec_t>(x + "_subdev_spec").set({"A:0"});
        setting(dsp + "rate/value", VIRTUAL_RATE);
        node<uhd::meta_range_t>(dsp + "rate/range").set({clock_hz / 512, clock_hz});
        setting(dsp + "freq/value", VIRTUAL_RX_SHIFT + side);
        node<uhd::meta_range_t>(dsp + "freq/range").set({-clock_hz / 2, clock_hz / 2});
        node<std::string>(front + "name").set("virtual");
        setting(front + "freq/value", VIRTUAL_RX_LO + side);
        node<uhd::meta_range_t>(front + "freq/range").set({70e6, 6e9});
        node<double>(front + "bandwidth/value").set(56e6);
        setting(front + "gains/PGA/value", VIRTUAL_RX_GAIN + side);
        node<uhd::meta_range_t>(front + "gains/PGA/range").set(gains);
        node<std::string>(x + "_codecs/A/gains");
        node<std::string>(front + "antenna/value").set(antennas[0]);
        node<strings>(front + "antenna/options").set(antennas);
        node<uhd::sensor_value_t>(front + "sensors/lo_locked").set_publisher([this] {
            return uhd::sensor_value_t("LO", shared->call(virtual_usrp_is_locked), "yes", "no");
        });
    }

  public:
    explicit virtual_device(const uhd::device_addr_t &arguments)
    {
        gen2_error error;
        shared->usrp.reset(virtual_usrp_create(arguments.to_string().c_str(), &error));
        if (!shared->usrp)
            throw uhd::value_error(error.message);
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Virtual device");
        node<std::string>("name").set("virtual");
        node<std::string>("clock_source/value").set("internal");
        node<std::string>("time_source/value").set("internal");
        setting("tick_rate", VIRTUAL_CLOCK_RATE);
        node<uhd::time_spec_t>("time/cmd").set(0.0);
        node<uhd::time_spec_t>("time/now")
            .add_coerced_subscriber([this](const uhd::time_spec_t &time) {
                shared->call(virtual_usrp_set, VIRTUAL_TIME, time.get_real_secs());
            })
            .set_publisher([this] { return shared->call(virtual_usrp_get, VIRTUAL_TIME); });
        node<bool>("rx_frontends/A/dc_offset/enable").add_coerced_subscriber([this](bool on) {
            shared->call(virtual_usrp_set, VIRTUAL_DC_CORRECTION, on);
        });
        node<uhd::sensor_value_t>(shared->call(virtual_usrp_is_paced) ? "sensors/paced"
                                                                      : "sensors/virtual_time")
            .set({"Clock", true, "yes", "no"});
        add_direction("rx", 0, {"TX/RX", "RX2"}, {0, 76, 1});
        add_direction("tx", 1, {"TX/RX"}, {0, 89.75, 0.25});
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &stream) override
    {
        return std::make_shared<receiver>(shared, stream);
    }
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t &stream) override
    {
        return std::make_shared<transmitter>(shared, stream);
    }
    bool recv_async_msg(uhd::async_metadata_t &metadata, double timeout) override
    {
        return transmitter(shared, {"fc32"}).recv_async_msg(metadata, timeout);
    }
};

__attribute__((constructor)) void register_virtual_device()
{
    uhd::device::register_device(
        [](const uhd::device_addr_t &hint) {
            return uhd::device_addrs_t(hint.get("type", "") == "virt" ? 1 : 0, hint);
        },
        [](const uhd::device_addr_t &found) { return std::make_shared<virtual_device>(found); },
        uhd::device::USRP);
}

} // namespace
