// A bean picks an implementation once, when the host starts, and a qualified producer hands it out.
// Without [Chosen], both classes and the producer are candidates (PHD102).
namespace Cookbook.ChoiceAtStart;

public interface IConsumer
{
    string Receive();
}

public sealed class ChosenAttribute : QualifierAttribute;

[ApplicationScoped]
public sealed class KafkaConsumer : IConsumer
{
    public string Receive() => "a message from Kafka";
}

[ApplicationScoped]
public sealed class RabbitConsumer : IConsumer
{
    public string Receive() => "a message from RabbitMQ";
}

[ApplicationScoped, Eager]
public sealed class Brokers
{
    private IConsumer _chosen = null!;

    [Injected]
    public void Choose(KafkaConsumer kafka, RabbitConsumer rabbit, IConfiguration configuration) =>
        _chosen = configuration["Broker"] == "Kafka" ? kafka : rabbit;

    [Producer, Chosen]
    public IConsumer Consumer() => _chosen;
}

[RequestScoped]
public class Inbox(Journal journal)
{
    public virtual void Add(string message) => journal.Write($"stored {message}");

    [PreDestroy]
    public void Close() => journal.Write("inbox closed");
}

// No request surrounds start-up code or a message handler, so a request-scoped bean needs one to be activated.
[ApplicationScoped]
public class Listener([Chosen] IConsumer consumer, Inbox inbox)
{
    public void Handle() => inbox.Add(consumer.Receive());

    [ActivateRequestScope]
    public virtual void HandleInRequest() => Handle();
}

public sealed class Demo : Recipe
{
    protected override Task ShowAsync()
    {
        var listener = Services.GetRequiredService<Listener>();
        try
        {
            listener.Handle();
        }
        catch (ContextNotActiveException)
        {
            Journal.Write("no request is active");
        }

        listener.HandleInRequest();
        return Task.CompletedTask;
    }
}
