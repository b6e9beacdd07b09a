/* ISO/IEC 29167-10 tag authentication, method TAM1, without custom data.
 *
 *   message    method:2=00 CustomData:1=0 RFU:5 KeyID:8 IChallenge:80
 *   response   AES-128(key, 96C5h random:32 IChallenge:80)
 */
#ifndef GEN2_AUTH_SUITES_AES_H
#define GEN2_AUTH_SUITES_AES_H

enum {
    GEN2_AES_CSI = 0x00,
    GEN2_TAM1_METHOD_BITS = 8,  /* up to KeyID */
    GEN2_TAM1_HEADER_BITS = 16, /* up to IChallenge */
    GEN2_TAM1_CHALLENGE_BITS = 80,
    GEN2_TAM1_MESSAGE_BITS = GEN2_TAM1_HEADER_BITS + GEN2_TAM1_CHALLENGE_BITS,
    GEN2_TAM1_RESPONSE_BITS = 128,
};

#endif
