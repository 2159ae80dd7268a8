namespace Phased.Dashboard;

/// <summary>One event of a story, with its deliveries and the events that its observers fired.</summary>
internal sealed record StoryEvent(IReadOnlyList<DeliveryDetails> Deliveries, IReadOnlyList<StoryEvent> Effects)
{
    /// <summary>What is said of the event itself is taken from this. The others are for other observers, or replays.</summary>
    public DeliveryDetails First => Deliveries[0];

    /// <summary>This event and all that follow from it.</summary>
    public IEnumerable<StoryEvent> All => Effects.SelectMany(effect => effect.All).Prepend(this);
}

/// <summary>Events in the order of their firing, each below the one that caused it.</summary>
internal sealed record Story(IReadOnlyList<StoryEvent> Roots)
{
    /// <summary>Whether it has later deliveries, which were not read.</summary>
    public bool IsCut { get; init; }

    public IEnumerable<StoryEvent> Events => Roots.SelectMany(root => root.All);

    /// <param name="deliveries">Oldest first.</param>
    public static Story Of(IEnumerable<DeliveryDetails> deliveries)
    {
        var events = deliveries.GroupBy(details => details.Delivery.EventId).ToList();
        var known = events.Select(one => one.Key).ToHashSet();
        var byCause = events.ToLookup(one => one.First().Delivery.CausedBy);
        var placed = new HashSet<Guid>();
        List<StoryEvent> Place(IEnumerable<IGrouping<Guid, DeliveryDetails>> candidates) =>
            [.. candidates.Where(one => placed.Add(one.Key)).Select(one => new StoryEvent([.. one], Place(byCause[one.Key])))];

        // Causes come from other services too, and may form a circle. Such events are left over, and become roots as well.
        var uncaused = events.Where(one => one.First().Delivery.CausedBy is not { } cause || !known.Contains(cause));
        return new(Place(uncaused.Concat(events)));
    }
}
