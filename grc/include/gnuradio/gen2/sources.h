// Sources that need no radio.
#ifndef INCLUDED_GEN2_SOURCES_H
#define INCLUDED_GEN2_SOURCES_H

#include <gnuradio/block.h>
#include <gnuradio/gen2/api.h>

namespace gr::gen2
{

// The PRNG of Caballero-Gil et al., with 1 to 8 bits in each byte. It keeps no secret.
class GR_GEN2_API prng_source : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<prng_source>;
    static sptr make(int seed, int bits_per_byte);
};

// Any recording that gen2 decode reads, with rx_rate, rx_time and rx_freq tags. The rate and the
// format are for files that do not give theirs.
class GR_GEN2_API recording_source : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<recording_source>;
    static sptr make(const std::string &path, double rate_hz, const std::string &format);
    virtual double rate_hz() const = 0;
};

} // namespace gr::gen2
#endif
