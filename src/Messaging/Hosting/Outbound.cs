using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Phased.Messaging;

/// <summary>A broker's transport and its relays. It needs no host, and is disposed after the bus has drained.</summary>
/// <typeparam name="TOptions">Tells the services of one broker from those of another.</typeparam>
internal sealed class Outbound<TOptions> : IRelaySource, IAsyncDisposable, IDisposable
{
    public Outbound(BrokerDriver driver, IServiceProvider root)
    {
        var publications = Publication.AllOf(driver).ToList();
        var host = root.GetService<IHostApplicationLifetime>();
        Broker = new(driver, root);
        Transport = root.GetService<ITransportReplacement>()?.CreateTransport(driver)
            ?? driver.CreateTransport(publications.ConvertAll(publication => publication.Route));
        Sender = new(Transport, Broker.Log);
        Relays =
        [
            .. from publication in publications
               group publication by MessageRelay.NameOf(publication.Route, driver) into sameObserver
               select new MessageRelay([.. sameObserver], Broker, Sender, host),
        ];
    }

    public Broker Broker { get; }

    public IMessageTransport Transport { get; }

    public MessageSender Sender { get; }

    public IEnumerable<IEventRelay> Relays { get; }

    public async ValueTask DisposeAsync()
    {
        await Sender.Link.StopAsync(new CancellationToken(canceled: true)).ConfigureAwait(false);
        if (Transport is IAsyncDisposable disposable)
        {
            await disposable.DisposeAsync().ConfigureAwait(false);
        }
        else
        {
            (Transport as IDisposable)?.Dispose();
        }
    }

    public void Dispose() => DisposeAsync().Finish();
}
