// A source that runs a radio on a thread of its own.
//
//   radio's thread: job -> gen2_radio_run -> samples and events -> queue -> scheduler's thread
//
// A full queue holds a simulation back. A USRP goes on, and counts the samples that it drops.
#ifndef INCLUDED_GEN2_LIB_RADIO_BASE_H
#define INCLUDED_GEN2_LIB_RADIO_BASE_H

#include "block_base.h"
#include "setup.h"
#include <atomic>
#include <variant>

namespace gr::gen2
{

class radio_base : public block_base
{
  public:
    int general_work(int room, gr_vector_int &, gr_vector_const_void_star &,
                     gr_vector_void_star &outputs) override
    {
        // Returning 0 would end the block if its commands' source has ended, so only idleness does.
        while (!d_outlet.ready()) {
            if (!d_thread.joinable() && !start_job())
                return waits() && !finished() ? 0 : finish();
            std::visit([this](const auto &item) { deliver(item); }, next_item());
        }
        return d_outlet.pop(outputs[0], room);
    }

    bool start() override
    {
        d_closing = false;
        d_outlet = {};
        d_samples_missing = double(d_run_end) - double(next_offset());
        return true;
    }

    // Returns with the carrier off.
    bool stop() override
    {
        boost::this_thread::disable_interruption shield;
        {
            gr::thread::scoped_lock guard(d_mutex);
            d_closing = true;
        }
        d_changed.notify_all();
        if (d_thread.joinable())
            d_thread.join();
        d_queue.clear();
        d_queued_samples = 0;
        return true;
    }

  protected:
    // Runs on the radio's thread, and returns its summary.
    using job = std::function<pmt::pmt_t()>;

    // Empty if there is nothing to do.
    virtual job next_job() = 0;
    // Whether more may come when there is nothing to do.
    virtual bool waits() const = 0;

    // For jobs.
    void run(gen2_radio *radio, gen2_station *station)
    {
        if (!wanted())
            throw std::runtime_error("stopped before it began");
        gen2_radio_observer observer{};
        observer.context = this;
        observer.on_event = on_event;
        observer.on_samples = on_samples;
        d_run_start = d_run_end;
        call(gen2_radio_run, radio, station, &observer);
    }

    void cancel_job()
    {
        d_cancelled = true;
    }

    void refuse(const std::string &reason) override
    {
        block_base::refuse(reason);
        message_port_pub(d_events, sentence("failure", reason));
    }

    double d_rate_hz = 0;
    bool d_failed = false; // the last job

  private:
    static constexpr size_t MOST_QUEUED_SAMPLES = 1 << 16;
    static constexpr double HOLD_S = 0.1;

    struct heard {
        std::vector<gr_complex> samples;
        uint64_t first;
        double freq_hz;
    };
    struct ending {
        pmt::pmt_t summary; // null if the job failed
        std::string failure;
    };
    using item = std::variant<heard, gen2_event, ending>;

    static bool on_event(void *context, const gen2_event *event)
    {
        auto *self = static_cast<radio_base *>(context);
        gen2_event moved = *event;
        moved.t += double(self->d_run_start) / self->d_rate_hz;
        self->enqueue(moved, 0);
        return true; // or the events of the run's last moments would be lost
    }

    static bool on_samples(void *context, const gen2_sample_block *block)
    {
        auto *self = static_cast<radio_base *>(context);
        uint64_t first = self->d_run_start + block->first;
        self->d_run_end = first + block->count;
        self->enqueue(heard{{block->samples, block->samples + block->count}, first, block->freq_hz},
                      block->count);
        return self->wanted();
    }

    bool wanted() const
    {
        return !d_closing && !d_cancelled;
    }

    void enqueue(item next, size_t samples)
    {
        gr::thread::scoped_lock guard(d_mutex);
        while (samples && d_queued_samples > MOST_QUEUED_SAMPLES && !d_closing)
            d_changed.wait(guard);
        d_queue.push_back(std::move(next));
        d_queued_samples += samples;
        d_changed.notify_all();
    }

    item next_item()
    {
        gr::thread::scoped_lock guard(d_mutex);
        while (d_queue.empty())
            d_changed.wait(guard);
        item next = std::move(d_queue.front());
        d_queue.pop_front();
        if (const heard *block = std::get_if<heard>(&next))
            d_queued_samples -= block->samples.size();
        d_changed.notify_all();
        return next;
    }

    bool start_job()
    {
        job work = next_job();
        if (!work)
            return false;
        d_cancelled = false;
        d_outlet.hold(HOLD_S, d_rate_hz);
        d_thread = std::thread([this, work] {
            try {
                enqueue(ending{work(), {}}, 0);
            } catch (const std::exception &error) {
                enqueue(ending{nullptr, error.what()}, 0);
            }
        });
        return true;
    }

    void deliver(const heard &block)
    {
        d_samples_missing = double(block.first) - double(next_offset());
        push_block({block.samples.data(), block.samples.size(), block.first, block.freq_hz},
                   d_rate_hz);
    }

    void deliver(const gen2_event &event)
    {
        if (event.kind == GEN2_EVENT_FRAME)
            add_tag(event.t * d_rate_hz - d_samples_missing, FRAME, frame_label(event.frame));
        if (event.kind == GEN2_EVENT_NOTICE)
            log(spdlog::level::warn, event.notice);
        message_port_pub(d_events, to_dict(event));
    }

    void deliver(const ending &end)
    {
        d_thread.join();
        d_outlet.hold(0, 0);
        d_failed = !end.summary;
        if (d_failed)
            refuse(end.failure);
        else
            message_port_pub(d_events, end.summary);
    }

    const pmt::pmt_t d_events = add_output("events");
    std::thread d_thread;
    std::atomic<bool> d_closing = false, d_cancelled = false;

    // The radio's thread counts the samples of all runs on one clock.
    uint64_t d_run_start = 0, d_run_end = 0;

    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_changed;
    std::deque<item> d_queue;
    size_t d_queued_samples = 0;

    double d_samples_missing = 0; // from the stream, against that clock
};

} // namespace gr::gen2
#endif
