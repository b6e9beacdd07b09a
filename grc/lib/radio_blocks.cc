#include <gnuradio/gen2/radio_blocks.h>

#include "job_request.h"
#include "radio_base.h"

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
          d_first(first_command(command, d_then)),
          d_host(job_request::of_reader(link, radio, field, backend).make(nullptr))
    {
        // A bad command is refused before a radio is opened, and then tried against that radio.
        owned<gen2_job> trial =
            d_first ? d_first->make(d_host.get()) : owned<gen2_job>{nullptr, nullptr};
        open(d_host.get());
        if (trial)
            open(trial.get());
        add_input("commands", [this](const pmt::pmt_t &message) { take(message); });
    }

    double rate_hz() const override
    {
        return d_rate_hz;
    }

    // Unlocking a flowgraph starts it again. That must neither write to tags again nor undo a stop.
    bool start() override
    {
        if (d_first && (!d_started || (d_then == sequel::FINISH && d_first->may_repeat())))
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

    static std::optional<job_request> first_command(const pmt::pmt_t &message, sequel then)
    {
        if (pmt::is_null(message)) {
            require(then != sequel::FINISH, "a reader with no command must wait or repeat");
            return {};
        }
        job_request command = job_request::of_command(message);
        require(command.command() != "stop", "the first command cannot be stop");
        return command;
    }

    void take(const pmt::pmt_t &message)
    {
        job_request command = job_request::of_command(message);
        if (command.command() == "stop") {
            d_waiting.clear();
            d_repeated.reset();
            cancel_job();
            return;
        }
        require(d_waiting.size() < MOST_WAITING,
                "a command was dropped: " + std::to_string(MOST_WAITING) + " are waiting");
        command.make(d_host.get()); // refuses a bad one now, and not in its turn
        d_waiting.push_back(command);
    }

    assignment next_job() override
    {
        if (d_failed)
            d_repeated.reset();
        std::optional<job_request> command = d_repeated;
        if (!d_waiting.empty()) {
            command = d_waiting.front();
            d_waiting.pop_front();
        }
        if (!command)
            return {};
        if (d_then == sequel::REPEAT && command->may_repeat())
            d_repeated = command;
        return {command->make(d_host.get()), command->command(), true, command->has("yes")};
    }

    bool waits() const override
    {
        return d_then != sequel::FINISH;
    }

    const sequel d_then;
    const std::optional<job_request> d_first;
    const owned<gen2_job> d_host;
    std::deque<job_request> d_waiting;
    std::optional<job_request> d_repeated;
    bool d_started = false;
};

class tag_impl final : public tag, public radio_base
{
  public:
    explicit tag_impl(job_request request)
        : block("gen2_tag", no_stream(), sample_stream()), d_request(std::move(request)),
          d_opened(d_request.make(nullptr))
    {
        open(d_opened.get());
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
    assignment next_job() override
    {
        if (!std::exchange(d_due, false))
            return {};
        return {d_opened ? std::move(d_opened) : d_request.make(nullptr), "", false};
    }

    bool waits() const override
    {
        return false;
    }

    const job_request d_request;
    owned<gen2_job> d_opened; // for the first run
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
    return gnuradio::make_block_sptr<tag_impl>(
        job_request::of_tag(identity, radio, rate_hz, extra_t1_us, duration_s));
}

} // namespace gr::gen2
