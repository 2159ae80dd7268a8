using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Dashboard;

/// <summary>The pages below the dashboard's root. Only a POST changes anything.</summary>
internal static class Routes
{
    public static (string Method, string Route, Func<Visit, Task<Page>> Handle)[] Of(IServiceProvider services)
    {
        var map = services.GetRequiredService<MapHandlers>();
        var browse = services.GetRequiredService<BrowseHandlers>();
        var actions = services.GetRequiredService<ActionHandlers>();
        var (get, post) = (HttpMethods.Get, HttpMethods.Post);
        return
        [
            (get, "", map.ShowEventsAsync),
            (get, "/observers", map.ShowObserversAsync),
            (get, "/brokers", MapHandlers.ShowBrokersAsync),
            (get, "/summary", MapHandlers.ShowSummaryAsync),
            (get, "/deliveries", browse.ShowDeliveriesAsync),
            (get, "/deliveries/{phasedId:guid}", browse.ShowDeliveryAsync),
            (get, "/subjects", browse.ShowStoryAsync),
            (get, "/dead-letters", browse.ShowDeadLettersAsync),
            (get, "/dead-letters/{letter:guid}", browse.ShowDeadLetterAsync),
            (post, "/dead-letters/{letter:guid}/retry", visit => actions.ChangeLetterAsync(visit, Operation.Retry)),
            (post, "/dead-letters/{letter:guid}/discard", visit => actions.ChangeLetterAsync(visit, Operation.Discard)),
            (get, "/dead-letters/{letter:guid}/retry", visit => ActionHandlers.AskAgainAsync(visit, Operation.Retry)),
            (get, "/dead-letters/{letter:guid}/discard", visit => ActionHandlers.AskAgainAsync(visit, Operation.Discard)),
            (get, "/actions", actions.ConfirmAsync),
            (post, "/actions", actions.StartAsync),
            (get, "/runs/{phasedId:guid}", actions.ShowRunAsync),
        ];
    }
}
