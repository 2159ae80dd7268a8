namespace Phased.Injection;

/// <summary>How long the instances of a bean live. From <see cref="Request"/> on, each scope outlives the one before.</summary>
public enum BeanScope
{
    /// <summary>As long as the object that it was injected into.</summary>
    Dependent,

    /// <summary>One scope of the container.</summary>
    Request,

    /// <summary>One <see cref="IConversation"/>.</summary>
    Conversation,

    /// <summary>One HTTP session.</summary>
    Session,

    /// <summary>Until the application stops.</summary>
    Application,
}
