namespace Phased.Messaging;

/// <summary>One published type on one route.</summary>
internal sealed record Publication(MessageRoute Route, bool RequiresSubscriber)
{
    /// <summary>A route that was named several times is sent once, and requires a subscriber if any of them does.</summary>
    public static IEnumerable<Publication> AllOf(BrokerDriver driver) =>
        from published in driver.Options.Published
        let route = MessageRoute.Of(published.Type, MessageNames.Of(published.Type), published.Options, driver)
        group (route, published.Options.RequireSubscriber) by (route.EventType, route.Destination, route.Format.Name) into same
        select new Publication(same.First().route, same.Any(one => one.RequireSubscriber));
}
