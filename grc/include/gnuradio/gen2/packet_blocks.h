// Blocks that take frames on the port "in": PDUs of one bit a byte, or events that have "bits".
#ifndef INCLUDED_GEN2_PACKET_BLOCKS_H
#define INCLUDED_GEN2_PACKET_BLOCKS_H

#include <gnuradio/block.h>
#include <gnuradio/gen2/options.h>

namespace gr::gen2
{

// A carrier of amplitude 1 that carries each frame as a command, and then rests for the gap.
class GR_GEN2_API pie_encoder : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<pie_encoder>;
    static sptr make(const link &link, double gap_us);
};

// Each frame as a tag's reflection, 0 when idle and else 1, between two idle spells. The clock
// error is a fraction of the BLF.
class GR_GEN2_API backscatter_encoder : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<backscatter_encoder>;
    static sptr make(const link &link, double clock_error);
};

// Sends each frame to "out" with the standard's CRC of this width, 5 or 16.
class GR_GEN2_API crc_append : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<crc_append>;
    static sptr make(int width);
};

// Sends a good frame to "ok", less its CRC unless that is kept, and a bad one whole to "fail".
class GR_GEN2_API crc_check : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<crc_check>;
    static sptr make(int width, bool keep_crc);
};

} // namespace gr::gen2
#endif
