namespace Phased;

/// <summary>What the readers of all streams of one <see cref="SubscriptionSet"/> share.</summary>
internal sealed class Subscriber(SubscriptionSet set, IMessageHandler handler, DeadLetterStream deadLetters)
{
    public IMessageHandler Handler => handler;

    public DeadLetterStream DeadLetters => deadLetters;

    public int Prefetch => set.Prefetch;

    public Dictionary<string, MessageRoute> RoutesBySubject { get; } = set.Routes.GroupBy(Names.SubjectOf).ToDictionary(
        routes => routes.Key,
        routes => routes.Count() == 1
            ? routes.First()
            : throw new InvalidOperationException($"Two subscribed types have the subject {routes.Key}. Give one another name or prefix."));
}
