// The blocks' settings and commands, translated into the library's jobs.
#ifndef INCLUDED_GEN2_LIB_JOB_REQUEST_H
#define INCLUDED_GEN2_LIB_JOB_REQUEST_H

#include "c_calls.h"
#include <gen2/job.h>
#include <gnuradio/gen2/options.h>
#include <pmt/pmt.h>
#include <vector>

namespace gr::gen2
{

// A job's name and options, from which it can be made any number of times.
class job_request
{
  public:
    // From a name, a dict, or a pair as Qt's buttons send. Throws std::invalid_argument.
    static job_request of_command(const pmt::pmt_t &message);
    // The host of a reader's commands.
    static job_request of_reader(const link &link, const radio &radio, const field &field,
                                 const backend &backend);
    static job_request of_tag(const identity &identity, const radio &radio, double rate_hz,
                              double extra_t1_us, double duration_s);

    // As the user said it.
    const std::string &command() const;
    bool may_repeat() const;
    bool has(const char *key) const;
    // Checked, and not yet open. The host may be null.
    owned<gen2_job> make(gen2_job *host) const;

  private:
    explicit job_request(std::string command);
    // Zero and empty values stand for the default, and are left out.
    void add(const char *key, const std::string &text);
    void add(const char *key, double number);
    void add(const radio &radio);
    void add_secret(const std::string &text);

    std::string d_command;
    std::vector<std::pair<std::string, pmt::pmt_t>> d_options;
};

} // namespace gr::gen2
#endif
