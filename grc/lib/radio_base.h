// A source that runs jobs on a thread of its own.
//
//   job's thread: gen2_job_run -> samples and events -> queue -> scheduler's thread
//
// A full queue holds a simulation back. A USRP goes on, and counts the samples that it drops.
#ifndef INCLUDED_GEN2_LIB_RADIO_BASE_H
#define INCLUDED_GEN2_LIB_RADIO_BASE_H

#include "block_base.h"
#include <gen2/job.h>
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
        d_samples_missing = double(d_clock) - double(next_offset());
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
        cancel_job();
        if (d_thread.joinable())
            d_thread.join();
        d_job.reset();
        d_queue.clear();
        d_queued_samples = 0;
        return true;
    }

  protected:
    struct assignment {
        owned<gen2_job> job{nullptr, nullptr}; // null if there is nothing to do
        std::string command;                   // for its summary, unless empty
        bool continues_clock = true;           // or else it counts from 0
        bool needs_a_tag = false;              // finding none is a failure, and not just a result
    };

    virtual assignment next_job() = 0;
    // Whether more may come when there is nothing to do.
    virtual bool waits() const = 0;

    // For constructors. It also learns the radio's rate.
    void open(gen2_job *job)
    {
        gen2_job_observer observer{};
        observer.context = this;
        observer.on_warning = on_warning;
        call(gen2_job_open, job, &observer);
        gen2_radio_status status;
        gen2_job_get_radio_status(job, &status);
        d_rate_hz = status.rate_hz;
    }

    void cancel_job()
    {
        if (d_job)
            gen2_job_stop(d_job.get());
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
    struct told {
        pmt::pmt_t dict;
        pmt::pmt_t frame_label; // null unless it is a frame
        double t;
    };
    struct ending {
        gen2_error error;
    };
    using item = std::variant<heard, told, ending>;

    static bool on_output(void *context, const gen2_job_output *output)
    {
        auto *self = static_cast<radio_base *>(context);
        const gen2_event *event = output->event;
        told line = {to_dict({output->text, output->length}), nullptr, 0};
        if (event) {
            line.t = event->t + double(self->d_job_start) / self->d_rate_hz;
            line.frame_label =
                event->kind == GEN2_EVENT_FRAME ? frame_label(event->frame) : nullptr;
            if (self->d_job_start)
                line.dict = pmt::dict_add(line.dict, pmt::intern("t"), pmt::from_double(line.t));
        }
        self->enqueue(line, 0);
        return true;
    }

    static void on_warning(void *context, const char *text)
    {
        static_cast<radio_base *>(context)->log(spdlog::level::warn, text);
    }

    static bool on_samples(void *context, const gen2_sample_block *block)
    {
        auto *self = static_cast<radio_base *>(context);
        uint64_t first = self->d_job_start + block->first;
        self->d_clock = first + block->count;
        self->enqueue(heard{{block->samples, block->samples + block->count}, first, block->freq_hz},
                      block->count);
        return true;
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
        assignment next = next_job();
        if (!next.job)
            return false;
        d_job = std::move(next.job);
        d_command = next.command;
        d_needs_a_tag = next.needs_a_tag;
        d_job_start = next.continues_clock ? 0 : d_clock;
        d_summarised = false;
        d_outlet.hold(HOLD_S, d_rate_hz);
        d_thread = std::thread([this] {
            gen2_job_observer observer{};
            observer.context = this;
            observer.on_output = on_output;
            observer.on_warning = on_warning;
            observer.on_samples = on_samples;
            ending end{};
            gen2_job_run(d_job.get(), &observer, &end.error);
            enqueue(end, 0);
        });
        return true;
    }

    void deliver(const heard &block)
    {
        d_samples_missing = double(block.first) - double(next_offset());
        push_block({block.samples.data(), block.samples.size(), block.first, block.freq_hz},
                   d_rate_hz);
    }

    void deliver(const told &line)
    {
        if (line.frame_label)
            add_tag(line.t * d_rate_hz - d_samples_missing, FRAME, line.frame_label);
        d_summarised = pmt::eq(pmt::dict_ref(line.dict, pmt::intern("type"), pmt::PMT_NIL),
                               pmt::intern("summary"));
        bool is_named = d_summarised && !d_command.empty();
        if (d_summarised && d_needs_a_tag)
            d_summarised = pmt::to_long(pmt::dict_ref(line.dict, pmt::intern("unique"),
                                                      pmt::from_long(1))) > 0;
        message_port_pub(d_events, is_named ? pmt::dict_add(line.dict, pmt::intern("command"),
                                                            pmt::intern(d_command))
                                            : line.dict);
    }

    // A summary already tells of tags that failed.
    void deliver(const ending &end)
    {
        d_thread.join();
        d_job.reset();
        d_outlet.hold(0, 0);
        d_failed = end.error.status && !(end.error.status == GEN2_ERR_FAILED && d_summarised);
        if (d_failed)
            refuse(end.error.message);
        else if (end.error.status)
            log(spdlog::level::warn, end.error.message);
    }

    const pmt::pmt_t d_events = add_output("events");
    owned<gen2_job> d_job{nullptr, nullptr};
    std::string d_command;
    bool d_summarised = false, d_needs_a_tag = false;
    std::thread d_thread;

    // In samples: the job's thread keeps all jobs on one clock.
    uint64_t d_job_start = 0, d_clock = 0;

    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_changed;
    std::deque<item> d_queue;
    size_t d_queued_samples = 0;
    bool d_closing = false;

    double d_samples_missing = 0; // from the stream, against that clock
};

} // namespace gr::gen2
#endif
