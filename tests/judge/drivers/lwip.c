#include <stdio.h>

#include "lwip/dhcp.h"
#include "lwip/dns.h"
#include "lwip/etharp.h"
#include "lwip/init.h"
#include "lwip/stats.h"
#include "lwip/tcp.h"
#include "lwip/timeouts.h"
#include "netif/ethernet.h"

u32_t sys_now(void) {
    return *(volatile u32_t *)0x40000024;
}

static err_t start(struct netif *netif) {
    netif->output = etharp_output;
    return ERR_OK;
}

int main(void) {
    static struct netif netif;
    lwip_init();
    netif_add_noaddr(&netif, NULL, start, ethernet_input);
    netif_set_up(&netif);
#if LWIP_TCP
    struct tcp_pcb *connection = tcp_new();
    tcp_bind(connection, NULL, 80);
    tcp_connect(connection, &netif.gw, 80, NULL);
#else
    dhcp_start(&netif);
#endif
    for (;;) {
        struct pbuf *frame = pbuf_alloc(PBUF_RAW, 1500, PBUF_POOL);
        fread(frame->payload, 1, frame->len, stdin);
        netif.input(frame, &netif);
#if LWIP_TCP
        tcp_write(connection, frame->payload, frame->len, getchar());
#else
        dns_gethostbyname(frame->payload, &netif.gw, NULL, NULL);
        stats_display();
#endif
        sys_check_timeouts();
    }
}
