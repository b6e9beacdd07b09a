// What the blocks share: an end that loses no message, and output that can wait for its tags.
#ifndef INCLUDED_GEN2_LIB_BLOCK_BASE_H
#define INCLUDED_GEN2_LIB_BLOCK_BASE_H

#include "c_calls.h"
#include "messages.h"
#include <algorithm>
#include <chrono>
#include <deque>
#include <gen2/samples.h>
#include <gnuradio/block.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/io_signature.h>
#include <thread>

namespace gr::gen2
{

inline io_signature::sptr no_stream()
{
    return io_signature::make(0, 0, 0);
}

inline io_signature::sptr sample_stream(int least = 1)
{
    return io_signature::make(least, 1, sizeof(gr_complex));
}

// Samples on their way out. The newest may be held back, as a frame is known only after its end.
class outlet
{
  public:
    void push(const gr_complex *samples, size_t count)
    {
        d_samples.insert(d_samples.end(), samples, samples + count);
    }

    void hold(double seconds, double rate_hz)
    {
        d_held = size_t(std::min(seconds * rate_hz, MOST_HELD));
    }

    size_t ready() const
    {
        return d_samples.size() - std::min(d_samples.size(), d_held);
    }

    size_t size() const
    {
        return d_samples.size();
    }

    int pop(void *output, int room)
    {
        int count = int(std::min(ready(), size_t(room)));
        std::copy(d_samples.begin(), d_samples.begin() + count, static_cast<gr_complex *>(output));
        d_samples.erase(d_samples.begin(), d_samples.begin() + count);
        return count;
    }

  private:
    static constexpr double MOST_HELD = 1 << 24;
    std::deque<gr_complex> d_samples;
    size_t d_held = 0;
};

// The scheduler may handle a block's "done" before messages that were sent ahead of it. These
// blocks read all their own before they end, and see theirs read.
class block_base : virtual public gr::block
{
  protected:
    const pmt::pmt_t FRAME = pmt::intern("frame"), RX_TIME = pmt::intern("rx_time"),
                     RX_RATE = pmt::intern("rx_rate"), RX_FREQ = pmt::intern("rx_freq");

    // A message that the handler throws at is passed to refuse().
    void add_input(const char *name, const std::function<void(const pmt::pmt_t &)> &handle)
    {
        pmt::pmt_t port = pmt::intern(name);
        auto take = [this, handle](const pmt::pmt_t &message) {
            try {
                handle(message);
            } catch (const std::exception &error) {
                refuse(error.what());
            }
        };
        message_port_register_in(port);
        set_msg_handler(port, take);
        set_msg_handler(pmt::intern("system"), [this, port, take](const pmt::pmt_t &done) {
            while (pmt::pmt_t message = delete_head_nowait(port))
                take(message);
            await_delivery();
            system_handler(done);
        });
    }

    pmt::pmt_t add_output(const char *name)
    {
        d_outputs.push_back(pmt::intern(name));
        message_port_register_out(d_outputs.back());
        return d_outputs.back();
    }

    virtual void refuse(const std::string &reason)
    {
        log(spdlog::level::err, reason);
    }

    void log(spdlog::level::level_enum level, const std::string &text)
    {
        d_logger->d_logger->log(level, spdlog::string_view_t(text));
    }

    // For a sample that has already left, the tag goes on the next.
    void add_tag(double offset, const pmt::pmt_t &key, const pmt::pmt_t &value)
    {
        auto nearest = uint64_t(std::llround(std::max(offset, 0.0)));
        add_item_tag(0, std::max(nearest, nitems_written(0)), key, value);
    }

    // Where the next sample given to the outlet will stand in the stream.
    uint64_t next_offset()
    {
        return nitems_written(0) + d_outlet.size();
    }

    // With UHD's tags at the start, and after each gap or hop.
    void push_block(const gen2_sample_block &block, double rate_hz)
    {
        uint64_t offset = next_offset();
        if (offset == 0 || block.first != d_next_sample || block.freq_hz != d_block_freq_hz) {
            add_item_tag(0, offset, RX_TIME, to_rx_time(double(block.first) / rate_hz));
            add_item_tag(0, offset, RX_RATE, pmt::from_double(rate_hz));
            if (block.freq_hz != 0)
                add_item_tag(0, offset, RX_FREQ, pmt::from_double(block.freq_hz));
        }
        d_next_sample = block.first + block.count;
        d_block_freq_hz = block.freq_hz;
        d_outlet.push(block.samples, block.count);
    }

    int finish()
    {
        await_delivery();
        return WORK_DONE;
    }

    outlet d_outlet;

  private:
    void await_delivery()
    {
        for (const pmt::pmt_t &port : d_outputs)
            for (auto rest = message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest))
                await_reading(*global_block_registry.block_lookup(pmt::caar(rest)),
                              pmt::cdar(rest));
    }

    // Gives up on a block that has stopped reading.
    static void await_reading(basic_block &receiver, const pmt::pmt_t &port)
    {
        constexpr int PATIENCE_MS = 1000;
        size_t waiting = receiver.nmsgs(port);
        for (int idle_ms = 0; waiting && idle_ms < PATIENCE_MS; idle_ms++) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            boost::this_thread::interruption_point();
            size_t before = std::exchange(waiting, receiver.nmsgs(port));
            if (waiting < before)
                idle_ms = 0;
        }
    }

    std::vector<pmt::pmt_t> d_outputs;
    uint64_t d_next_sample = 0;
    double d_block_freq_hz = 0;
};

} // namespace gr::gen2
#endif
