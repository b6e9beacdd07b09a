// A block that feeds a stream to a C object: it follows the stream's tags, and sees its end.
#ifndef INCLUDED_GEN2_LIB_STREAM_BASE_H
#define INCLUDED_GEN2_LIB_STREAM_BASE_H

#include "block_base.h"
#include <cmath>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <optional>

namespace gr::gen2
{

class stream_base : public block_base
{
  public:
    // The scheduler never calls a block whose input is used up, so the last sample is left unread
    // until the stream has ended and all output has gone.
    void forecast(int, gr_vector_int &required) override
    {
        required[0] = detail()->input(0)->done() || d_outlet.ready() ? 1 : 2;
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        try {
            if (!d_outlet.ready() && !d_ended)
                read_input(static_cast<const gr_complex *>(inputs[0]), available[0]);
        } catch (const std::exception &error) {
            refuse(error.what());
            d_ended = true;
        }
        d_outlet.hold(d_ended ? 0 : d_hold_s, d_rate_hz);
        if (d_outlet.ready())
            return d_outlet.pop(outputs[0], room);
        if (!d_ended)
            return 0;
        consume_each(1);
        return finish();
    }

    bool start() override
    {
        // A flowgraph that is started again may count its samples afresh.
        if (nitems_read(0) != d_position) {
            d_origin += double(nitems_read(0)) - double(d_position);
            d_mark = {nitems_read(0), seconds_at(double(d_position)), {}};
            d_position = nitems_read(0);
            d_outlet = {};
        }
        d_ended = false;
        return true;
    }

  protected:
    // Makes the C object, whose clock starts at 0.
    virtual void restart(double rate_hz) = 0;
    virtual void process(const gr_complex *samples, size_t count) = 0;
    // The next samples, if there are any, do not follow on from the last.
    virtual void interrupt()
    {
    }

    // For constructors.
    void begin(double rate_hz, double hold_s = 0)
    {
        set_tag_propagation_policy(TPP_DONT);
        d_hold_s = hold_s;
        if (rate_hz != 0)
            set_rate(rate_hz);
    }

    bool has_output() const
    {
        return detail()->noutputs() > 0;
    }

    void tag_output(const gen2_event &event)
    {
        add_tag(item_of(event), FRAME, frame_label(event.frame));
    }

    // Puts an event of the C object on the stream's clock.
    pmt::pmt_t place(gen2_event event)
    {
        event.t = seconds_at(item_of(event));
        if (event.kind == GEN2_EVENT_FRAME && d_freq_hz != 0)
            event.frame.freq_hz =
                d_freq_hz + (std::isnan(event.frame.freq_hz) ? 0 : event.frame.freq_hz);
        pmt::pmt_t dict = to_dict(event);
        if (!d_mark.time)
            return dict;
        double fraction = d_mark.time->fraction + event.t - d_mark.seconds;
        return pmt::dict_add(dict, RX_TIME, to_rx_time(fraction, d_mark.time->whole));
    }

    double d_freq_hz = 0;

  private:
    struct radio_time {
        uint64_t whole;
        double fraction;
    };

    // A sample whose time is known.
    struct mark {
        uint64_t item;
        double seconds; // from the first sample, gaps included
        std::optional<radio_time> time;
    };

    double item_of(const gen2_event &event) const
    {
        return d_origin + event.t * d_rate_hz;
    }

    double seconds_at(double item) const
    {
        return d_mark.seconds + (d_rate_hz != 0 ? (item - double(d_mark.item)) / d_rate_hz : 0);
    }

    void read_input(const gr_complex *samples, int available)
    {
        bool last = available == 1 && detail()->input(0)->done() && items_waiting() == 1;
        size_t count = last ? 1 : available - 1;
        std::vector<tag_t> tags;
        get_tags_in_range(tags, 0, d_position, d_position + count);
        std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
        d_clean.assign(samples, samples + count);
        for (gr_complex &sample : d_clean)
            if (!std::isfinite(sample.real()) || !std::isfinite(sample.imag()))
                sample = 0;

        uint64_t first = d_position;
        for (const tag_t &tag : tags) {
            feed(d_clean.data() + (d_position - first), tag.offset - d_position);
            follow(tag);
            if (has_output())
                add_item_tag(0, tag);
        }
        feed(d_clean.data() + (d_position - first), first + count - d_position);
        d_ended = last;
        if (last)
            break_off();
        else
            consume_each(int(count));
    }

    int items_waiting()
    {
        gr::thread::scoped_lock guard(*detail()->input(0)->mutex());
        return detail()->input(0)->items_available();
    }

    void feed(const gr_complex *samples, size_t count)
    {
        if (!count)
            return;
        require(d_rate_hz != 0, "the stream has no rx_rate tag, so give the block a sample rate");
        process(samples, count);
        d_position += count;
    }

    void follow(const tag_t &tag)
    {
        if (tag.key == RX_TIME) {
            set_time({pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                      pmt::to_double(pmt::tuple_ref(tag.value, 1))});
        } else if (tag.key == RX_RATE && pmt::to_double(tag.value) != d_rate_hz) {
            break_off();
            set_rate(pmt::to_double(tag.value));
        } else if (tag.key == RX_FREQ && pmt::to_double(tag.value) != d_freq_hz) {
            break_off();
            d_freq_hz = pmt::to_double(tag.value);
        }
    }

    void break_off()
    {
        if (double(d_position) > d_origin)
            interrupt();
    }

    void move_mark_here()
    {
        double now = seconds_at(double(d_position));
        if (d_mark.time)
            d_mark.time->fraction += now - d_mark.seconds;
        d_mark = {d_position, now, d_mark.time};
    }

    void set_rate(double rate_hz)
    {
        restart(rate_hz);
        move_mark_here();
        d_rate_hz = rate_hz;
        d_origin = double(d_position);
    }

    // A step back breaks the stream too, but events stay in order.
    void set_time(radio_time time)
    {
        move_mark_here();
        radio_time expected = d_mark.time.value_or(time);
        double step =
            double(int64_t(time.whole - expected.whole)) + (time.fraction - expected.fraction);
        if (std::abs(step) * d_rate_hz > 0.5) {
            break_off();
            d_mark.seconds += std::max(step, 0.0);
        }
        d_mark.time = time;
    }

    double d_rate_hz = 0, d_hold_s = 0;
    uint64_t d_position = 0; // the next sample for the C object
    double d_origin = 0;     // and its first
    mark d_mark{};
    bool d_ended = false;
    std::vector<gr_complex> d_clean;
};

} // namespace gr::gen2
#endif
